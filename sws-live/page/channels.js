// Every channel's quality, the derivation in use, and the moves between derivations.

import { button, changed, duration, element, make, write } from "./dom.js";

/** @import { Derivation, Electrode, Move, Status } from "./types.js" */

const CONTACT_TONES = { good: "good", fair: "warn", poor: "bad", off: "bad", unknown: "" };
/** With more channels than this, each is a small tile in place of a row. */
const MOST_ROWS = 12;

/**
 * @param {string} text
 * @param {string} tone
 * @returns {HTMLElement}
 */
function toned(text, tone) {
  const made = make("span", text);
  made.dataset.tone = tone;
  return made;
}

/**
 * @param {string | null} signal
 * @returns {HTMLElement}
 */
function signalVerdict(signal) {
  if (signal === null) return toned("–", "");
  const isDead = ["flat", "railed", "lead-off"].includes(signal);
  return toned(signal.replace("-", " "), signal === "good" ? "good" : isDead ? "bad" : "warn");
}

/**
 * @param {Electrode} electrode
 * @returns {HTMLElement}
 */
function electrodeRow({ label, impedance_kohm, contact, signal }) {
  const row = make("li");
  row.append(make("span", label));
  if (contact !== "unknown" && contact !== "off") {
    const measured = impedance_kohm === null ? "" : `${Math.round(impedance_kohm)} kΩ, `;
    row.append(toned(`${measured}${contact} contact`, CONTACT_TONES[contact]));
  }
  row.append(signalVerdict(contact === "off" ? "lead-off" : signal));
  return row;
}

/**
 * @param {Derivation} derivation
 * @returns {HTMLElement}
 */
function derivationRow({ label, in_use, signal }) {
  const row = make("li");
  row.append(make(in_use ? "strong" : "span", label), make("span", in_use ? "in use" : "in reserve"));
  row.append(signalVerdict(signal));
  return row;
}

/**
 * @param {Move} move
 * @returns {HTMLElement}
 */
function moveRow({ time_s, message }) {
  return make("li", `After ${duration(time_s)} · ${message}`);
}

/**
 * @template T
 * @param {string} id
 * @param {T[]} items
 * @param {(item: T) => HTMLElement} row
 */
function showList(id, items, row) {
  if (changed(id, items)) element(id).replaceChildren(...items.map(row));
  element(id).hidden = items.length === 0;
}

/** @param {Status} status */
export function showChannels({ source, night, state }) {
  const { signal, connected, measures_impedance, checking } = source;
  write("signal", signal ? `signal: ${signal}` : "", signal === "good" ? "good" : "warn");
  const electrodes = connected ? source.electrodes : [];
  showList("electrodes", electrodes, electrodeRow);
  element("electrodes").classList.toggle("tiles", electrodes.length > MOST_ROWS);
  // With one channel and no fallback, the list would only repeat it.
  const hasChoice = source.derivations.length > 1 || electrodes.length > 1;
  showList("derivations", connected && hasChoice ? source.derivations : [], derivationRow);
  showList("moves", [...(night?.moves ?? [])].reverse(), moveRow);

  const loose = electrodes.some(({ contact }) => contact !== "good" && contact !== "unknown");
  const advice = loose ? "Clean the skin and press the electrode on: 50 kΩ or less is good." : "";
  write("electrodes-note", measures_impedance ? advice : "This source cannot measure impedance.");
  button("check").hidden = !measures_impedance || night !== null;
  button("check").disabled = state !== "ready" || checking;
  write("check", checking ? "Measuring…" : "Check electrodes");
}

/** Takes away whatever would pass for live. */
export function clearChannels() {
  for (const id of ["signal", "electrodes-note"]) write(id, "");
  showList("electrodes", [], electrodeRow);
  showList("derivations", [], derivationRow);
}
