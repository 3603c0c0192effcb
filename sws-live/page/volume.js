// The volume slider.

import { call } from "./api.js";
import { attempt, changed, input, write } from "./dom.js";

/** @import { Status } from "./types.js" */

const slider = input("volume");
let calibrated = false;
/** The user has moved the slider, and sws has not answered for where it is now. */
let unanswered = false;
let sending = false;

/** @param {number} db */
function showText(db) {
  const number = `${Math.round(db)}`.replace("-", "−");
  write("volume-text", calibrated ? `${number} dB SPL` : `${number} dB, uncalibrated`);
}

/** @param {Status["sound"]} sound */
export function showVolume(sound) {
  calibrated = sound.calibrated;
  // Only a change moves the slider, and never from under a finger or a key.
  if (unanswered || !changed("volume", [sound.level_db, sound.min_db, sound.max_db])) return;
  const [min, max] = [Math.ceil(sound.min_db), Math.floor(sound.max_db)];
  Object.assign(slider, { min, max, value: sound.level_db });
  showText(sound.level_db);
}

/** Sends one level at a time, so that the last one chosen is the last to arrive. */
async function send() {
  if (sending) return;
  sending = unanswered = true;
  try {
    let sent;
    do {
      sent = slider.valueAsNumber;
      await call("PUT", "/volume", { level_db: sent });
    } while (sent !== slider.valueAsNumber);
  } finally {
    sending = unanswered = false;
    // Whatever the answer, the next status puts the slider where the volume really is.
    changed("volume", null);
  }
}

slider.oninput = () => {
  unanswered = true;
  showText(slider.valueAsNumber);
};
slider.onchange = attempt(send);
// A drag that ends where it began sends nothing.
slider.onpointerup = slider.onblur = () => (unanswered = sending);
