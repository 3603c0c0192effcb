// Wires the controls to the API, and the event stream to the views.

import { showAlarm } from "./alarm.js";
import { call, follow } from "./api.js";
import { openDiary } from "./diary.js";
import { attempt, button, changed, element, find, input, toast, write } from "./dom.js";
import { addMark, addTrace } from "./eeg-chart.js";
import { setEvoked } from "./evoked-chart.js";
import { addEpoch, setEpochs } from "./night-chart.js";
import { showNights } from "./nights.js";
import { showOffline, showStatus } from "./status.js";

/** @import { Epoch, History, LiveEvent, Status } from "./types.js" */

/** @type {Status | null} */
let status = null;

const loadNights = attempt(showNights);

/**
 * The epochs that have come since the history was last asked for, which its answer may lack.
 * @type {Epoch[]}
 */
let newEpochs = [];

const loadHistory = attempt(async () => {
  newEpochs = [];
  const meanwhile = newEpochs;
  /** @type {History} */
  const { epochs, evoked } = await call("GET", "/history");
  // A later request has taken over.
  if (meanwhile !== newEpochs) return;
  setEpochs(epochs);
  newEpochs.forEach(addEpoch);
  setEvoked(evoked, Boolean(status?.study));
});

function showView() {
  const browsing = status?.state === "browsing";
  const view = browsing || location.hash === "#nights" ? "nights" : "tonight";
  element("tab-tonight").hidden = browsing;
  for (const name of ["tonight", "nights"]) {
    element(name).hidden = name !== view;
    element(`tab-${name}`).ariaCurrent = name === view ? "page" : null;
  }
  scrollTo(0, 0);
  if (view === "nights") loadNights();
}

/** @param {LiveEvent} event */
function onEvent(event) {
  switch (event.type) {
    case "status":
      status = event;
      element("offline").hidden = true;
      showStatus(event);
      showAlarm(event);
      if (changed("browsing", event.state === "browsing")) showView();
      if (changed("night", event.night?.id ?? null)) loadHistory();
      break;
    case "trace":
      return addTrace(event);
    case "pulse":
      if (event.outcome !== "withheld" && event.outcome !== "dropped") addMark(event.time_s, null);
      break;
    case "marker":
      return addMark(event.time_s, event.text);
    case "epoch":
      newEpochs.push(event);
      return addEpoch(event);
    case "evoked":
      return setEvoked(event, false);
    case "nights":
      return loadNights();
    case "lagged":
      return loadHistory();
  }
}

const confirmStop = find("confirm-stop", HTMLDialogElement);
button("stop").onclick = () => {
  confirmStop.returnValue = "";
  confirmStop.showModal();
};
confirmStop.onclose = attempt(async () => {
  const night = status?.night?.id;
  if (confirmStop.returnValue !== "stop" || !night) return;
  await call("POST", "/night/stop");
  location.hash = "#nights";
  await openDiary(night);
});

button("start").onclick = attempt(() => call("POST", "/night/start"));
button("pause").onclick = attempt(() => call("POST", status?.state === "paused" ? "/night/resume" : "/night/pause"));
button("pulse").onclick = attempt(() => call("POST", "/pulse"));
button("check").onclick = attempt(() => call("POST", "/electrodes/check"));

// The first click can put another button in the same place, and the second is not meant for that one.
addEventListener(
  "click",
  (event) => {
    if (event.detail < 2 || !(event.target instanceof HTMLButtonElement)) return;
    event.preventDefault();
    event.stopPropagation();
  },
  { capture: true },
);

element("marker-form").onsubmit = attempt(async () => {
  await call("POST", "/marker", { text: input("marker").value.trim() || "marker" });
  input("marker").value = "";
  toast("Marked");
});

addEventListener("hashchange", showView);
showView();
follow({
  // Forgetting the night makes the first status load its history.
  opened: () => changed("night", 0),
  event: onEvent,
  lost(why) {
    showOffline();
    write("offline", why);
    element("offline").hidden = false;
  },
});
