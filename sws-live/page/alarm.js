// The smart alarm's card and its ringing banner.

import { call } from "./api.js";
import { attempt, button, changed, element, input, select, toast, write } from "./dom.js";

/** @import { Status } from "./types.js" */

/** @param {boolean} enabled */
async function save(enabled) {
  await call("PUT", "/alarm", {
    enabled,
    from: input("alarm-from").value,
    until: input("alarm-until").value,
    trigger: select("alarm-trigger").value,
    volume: input("alarm-volume").valueAsNumber,
  });
  toast(enabled ? "Alarm set" : "Alarm off");
}

element("alarm-form").onsubmit = attempt(() => save(true));
button("alarm-off").onclick = attempt(() => save(false));
button("alarm-test").onclick = attempt(() => call("POST", "/alarm/test", { volume: input("alarm-volume").valueAsNumber }));
button("snooze").onclick = attempt(() => call("POST", "/alarm/snooze"));
button("dismiss").onclick = attempt(() => call("POST", "/alarm/dismiss"));

/** @param {Status} status */
export function showAlarm({ alarm: { settings, state }, sound }) {
  if (changed("alarm", settings)) {
    input("alarm-from").value = settings.from;
    input("alarm-until").value = settings.until;
    select("alarm-trigger").value = settings.trigger;
    input("alarm-volume").valueAsNumber = settings.volume;
  }
  const audible = sound.state === "on";
  const text = `${settings.from} to ${settings.until}${audible ? "" : ", but no sound"}`;
  write("alarm-state", settings.enabled ? text : "off", settings.enabled ? (audible ? "good" : "warn") : "");
  write("alarm-set", settings.enabled ? "Update" : "Set alarm");
  button("alarm-off").hidden = !settings.enabled;
  element("ringing").hidden = state !== "ringing" && state !== "snoozed";
  button("snooze").hidden = state !== "ringing";
  write("ringing-text", state === "snoozed" ? "Snoozing" : "Good morning");
}
