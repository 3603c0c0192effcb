// Shows a status from the server.

import { call } from "./api.js";
import { clearChannels, showChannels } from "./channels.js";
import { attempt, button, changed, duration, element, input, make, write } from "./dom.js";
import { showVolume } from "./volume.js";

/** @import { Polarity, Status } from "./types.js" */

const STATES = {
  connecting: ["Connecting", "warn"],
  browsing: ["No source", ""],
  ready: ["Ready", ""],
  recording: ["Recording", "good"],
  paused: ["Sound paused", "warn"],
};
const STAGES = { W: "Awake", N1: "N1", N2: "N2", N3: "N3", REM: "REM", "?": "–" };
const LOW_BATTERY_PERCENT = 20;

/** @param {Status} status */
export function showStatus(status) {
  const [name, tone] = STATES[status.state];
  write("state", name, tone);
  document.body.dataset.state = status.state;
  showNotices(status);
  showNight(status);
  showControls(status);
  showChannels(status);
  showDevice(status);
}

/** Takes away whatever would pass for live, while there is no word from sws. */
export function showOffline() {
  write("state", "Offline", "bad");
  document.body.dataset.state = "offline";
  for (const id of ["stage", "battery", "link-latency", "latency", "polarity"]) write(id, "–");
  write("advice", "");
  write("activity", "What the night is doing is not known.");
  element("stage").dataset.stage = "";
  clearChannels();
}

/**
 * @param {string} text
 * @returns {HTMLElement}
 */
function badNotice(text) {
  const notice = make("p", text);
  notice.className = "notice bad";
  return notice;
}

/**
 * What would otherwise show only in a card far down a phone's page.
 * @param {Status["source"]} source
 * @returns {string[]}
 */
function sourceWarnings({ connected, battery_percent, electrodes }) {
  if (!connected) return [];
  const off = electrodes.filter(({ contact }) => contact === "off").map(({ label }) => label);
  const warnings = off.length > 0 ? [`No contact at ${off.join(", ")}. Press the electrode back on.`] : [];
  if ((battery_percent ?? 100) < LOW_BATTERY_PERCENT) warnings.push("The battery is low, and may not last the night.");
  return warnings;
}

/** @param {Status} status */
function showNotices({ problems, warnings, study, marker_outputs, night, source }) {
  element("study").hidden = !study;
  if (study) write("study", `Blind study: participant ${study.participant}, night ${study.night}`);
  const inverted = night?.polarity.verdict === "inverted" ? night.polarity : null;
  const others = [...warnings, ...sourceWarnings(source)];
  if (!changed("problems", [problems, others, marker_outputs, inverted])) return;
  const notices = problems.map(({ kind, message }) => {
    const notice = badNotice(message);
    if (kind === "sound") {
      notice.appendChild(make("button", "Try again")).onclick = attempt(() => call("POST", "/sound/reopen"));
    }
    return notice;
  });
  for (const { name, error } of marker_outputs) {
    if (error) notices.push(badNotice(`Markers do not reach ${name}: ${error}. The night goes on.`));
  }
  if (inverted) notices.push(badNotice(`${inverted.description}. ${inverted.advice}`));
  element("problems").replaceChildren(...notices, ...others.map(badNotice));
}

/**
 * @param {Status} status
 * @returns {[string, string]} What the loop is doing, and what to do about it.
 */
function activity({ state, night, problems }) {
  if (!night) return [state === "ready" ? "Check the electrodes, then start the night." : "Looking for the source…", ""];
  if (problems.length > 0) return ["Silent. See the notice above.", ""];
  if (night.hold) return [`Silent: ${night.hold.description}.`, night.hold.advice];
  return [`Aiming at ${night.target_event === "spindle" ? "spindles" : "slow waves"}.`, ""];
}

/** @param {Status} status */
function showNight(status) {
  const { night, source } = status;
  const stage = source.connected ? night?.stage : undefined;
  write("stage", stage ? STAGES[stage] : "–");
  element("stage").dataset.stage = stage ?? "";
  write("elapsed", night ? duration(night.elapsed_s) : "–");
  write("deep", night ? duration(night.deep_sleep_min * 60) : "–");
  write("pulses", night ? `${night.pulses}` : "–");
  const [doing, advice] = activity(status);
  write("activity", doing);
  write("advice", advice);
  write("skipped", night ? `${night.withheld} withheld for safety, ${night.dropped} dropped.` : "");
}

/** @param {Status} status */
function showControls({ state, night, sound, study, source }) {
  button("start").hidden = night !== null;
  button("start").disabled = state !== "ready" || source.checking;
  button("stop").hidden = button("pause").hidden = night === null;
  button("pulse").hidden = night === null || study !== null;
  button("pulse").disabled = state === "paused";
  button("mark").disabled = input("marker").disabled = night === null;
  write("pause", state === "paused" ? "Resume" : "Pause");
  showVolume(sound);
}

/**
 * @param {Polarity} polarity
 * @returns {string}
 */
function polarityWords({ verdict, turned_over }) {
  if (verdict === "inverted") return turned_over ? "upside down, turned over" : "upside down";
  return verdict === "normal" ? "right way up" : "not known";
}

/** @param {Status} status */
function showDevice({ source, sound, night }) {
  const battery = source.connected ? source.battery_percent : null;
  write("source", source.name, source.connected ? "" : "bad");
  write("battery", battery === null ? "–" : `${Math.round(battery)} %`, (battery ?? 100) < LOW_BATTERY_PERCENT ? "bad" : "");
  write("polarity", night ? polarityWords(night.polarity) : "–", night?.polarity.verdict === "inverted" ? "bad" : "");
  write("firmware", source.firmware ?? "–");
  write("loss", `${source.lost_samples} (${source.lost_percent.toFixed(1)} %)`, source.lost_percent > 1 ? "warn" : "");
  write("link-latency", source.latency_ms === null || !source.connected ? "–" : `${Math.round(source.latency_ms)} ms`);
  const caveat = sound.state === "on" && !sound.latency_calibrated ? ", uncalibrated" : "";
  write("latency", night ? `${Math.round(night.latency_ms)} ms${caveat}` : "–");
  write("output", sound.output, sound.state === "failed" ? "bad" : "");
  write("eeg-note", source.channel ? `${source.channel}, ${source.rate_hz} Hz` : "");
}
