// The night so far: hypnogram, pulses and spectrogram over one time axis.

import { BOTTOM, INK, LEFT, chart, label, rule } from "./chart.js";
import { duration, element } from "./dom.js";

/** @import { Epoch } from "./types.js" */

const EPOCH_S = 30;
const FEWEST_COLUMNS = 40;
/** The server keeps as many: 16 hours. */
const MOST_COLUMNS = 1920;
const BIN_HZ = 0.5;
const [QUIET_DB, LOUD_DB] = [-8, 30];
const ROWS = ["W", "REM", "N1", "N2", "N3"];
const STAGE_INKS = [INK.faint, INK.good, "#b9c8e0", "#9fc0ee", INK.wave];
const SHADES = [[13, 16, 32], [44, 38, 104], [36, 104, 148], [62, 176, 150], [246, 226, 122]];

/** @type {Epoch[]} */
let epochs = [];

/**
 * @param {number} db
 * @returns {number[]} Red, green, blue and alpha.
 */
function shade(db) {
  const at = Math.max(0, Math.min(0.999, (db - QUIET_DB) / (LOUD_DB - QUIET_DB))) * (SHADES.length - 1);
  const low = Math.floor(at);
  return [...SHADES[low].map((value, n) => value + (SHADES[low + 1][n] - value) * (at - low)), 255];
}

/**
 * One pixel for each epoch and frequency.
 * @param {number} columns
 * @param {number} bins
 * @returns {HTMLCanvasElement}
 */
function spectrogram(columns, bins) {
  const image = new ImageData(columns, bins);
  for (const { index, spectrum_db } of epochs) {
    const column = index - epochs[0].index;
    spectrum_db.forEach((db, bin) => image.data.set(shade(db), 4 * ((bins - 1 - bin) * columns + column)));
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: columns, height: bins });
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {(index: number) => number} x
 * @param {number} width
 * @param {number} rowHeight
 */
function paintStages(pen, x, width, rowHeight) {
  const y = (/** @type {number} */ row) => (row + 0.5) * rowHeight;
  ROWS.forEach((name, row) => rule(pen, name, y(row), width));
  const mostPulses = Math.max(8, ...epochs.map((epoch) => epoch.pulses));
  let before = -1;
  for (const { index, stage, pulses } of epochs) {
    const row = ROWS.indexOf(stage);
    const across = x(index + 1) - x(index) + 0.5;
    if (row >= 0 && before >= 0) {
      pen.fillStyle = INK.faint;
      pen.fillRect(x(index), y(before), 0.6, y(row) - y(before));
    }
    if (row >= 0) {
      pen.fillStyle = STAGE_INKS[row];
      pen.fillRect(x(index), y(row) - 2, across, 5);
    }
    pen.fillStyle = INK.pulse;
    pen.fillRect(x(index), 6 * rowHeight, across, (-0.9 * rowHeight * pulses) / mostPulses);
    before = row;
  }
  label(pen, "pulses", LEFT - 4, y(5), "right", INK.pulse);
}

const repaint = chart("overview", (pen, width, height) => {
  const last = epochs.at(-1);
  if (!last) return label(pen, "The first stage comes 30 s into the night", width / 2, height / 2, "center");
  const first = epochs[0].index;
  const columns = Math.max(FEWEST_COLUMNS, last.index + 1 - first);
  const x = (/** @type {number} */ index) => LEFT + ((index - first) / columns) * (width - LEFT);
  const rowHeight = 18;
  paintStages(pen, x, width, rowHeight);

  const [top, bottom] = [6 * rowHeight + 4, height - BOTTOM];
  const bins = Math.max(1, ...epochs.map((epoch) => epoch.spectrum_db.length));
  pen.imageSmoothingEnabled = false;
  pen.drawImage(spectrogram(columns, bins), LEFT, top, width - LEFT, bottom - top);
  for (const hz of [1, 10, 20]) {
    label(pen, `${hz} Hz`, LEFT - 6, bottom - ((hz / BIN_HZ - 0.5) / bins) * (bottom - top), "right");
  }

  const step = [10, 20, 30, 60, 120, 240].find((every) => x(first + every) - LEFT > 56) ?? 480;
  for (let index = Math.ceil(first / step) * step; x(index) < width - 20; index += step) {
    label(pen, duration(index * EPOCH_S), x(index), height - 7, "center");
  }
});

/** @param {Epoch[]} all */
export function setEpochs(all) {
  epochs = all.slice(-MOST_COLUMNS);
  const last = epochs.at(-1);
  const extent = last ? `${epochs.length} epoch${epochs.length > 1 ? "s" : ""} up to number ${last.index + 1}` : "none yet";
  element("overview").ariaLabel = `Sleep stages, pulses and EEG spectrum over the night: ${extent}`;
  repaint();
}

/** @param {Epoch} epoch */
export function addEpoch(epoch) {
  setEpochs([...epochs.filter((kept) => kept.index < epoch.index), epoch]);
}
