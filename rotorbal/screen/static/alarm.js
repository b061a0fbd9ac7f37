// What must be seen on whichever tab is open: a vibration that is too high, and a lost server.

import { button, note } from "./controls.js";
import { html, onChange, setText } from "./dom.js";
import { icon } from "./icons.js";
import { recall, remember } from "./memory.js";
import { setSiren } from "./sound.js";

// A level that hovers at the limit is one alarm, and must not undo Silence each time it crosses.
const REARM_MS = 5000;

const element = document.getElementById("alarm");
const reason = html("p", { "aria-live": "off" });
const draw = onChange(element, ({ lost, shown, heeded }) => [
  shown &&
    html(
      "section.siren",
      { "aria-label": "Alarm" },
      icon("stop"),
      html("strong", {}, "Stop the machine"),
      !heeded && button(state.sounding ? "Silence" : "Dismiss", heed),
      reason,
    ),
  lost && note("error", lost),
]);

/** `unheeded` outlasts its cause: a level also falls when the sensor is shaken off. */
const state = { lost: "", live: "", unheeded: "", sounding: false, lastLive: -Infinity };
let stored = null;

/** The reason on the banner, and empty while there is none. */
export const alarming = () => state.live || state.unheeded || stored?.message || "";

function show() {
  const message = alarming();
  setText(reason, message);
  setSiren(state.sounding);
  const heeded = !(state.unheeded || stored);
  draw({ lost: state.lost, shown: Boolean(message), heeded, sounding: state.sounding });
}

export function heed() {
  if (stored) remember(stored.key, stored.message);
  stored = null;
  Object.assign(state, { unheeded: "", sounding: false });
  show();
}

export function showLost(text) {
  state.lost = text;
  show();
}

/** `message` is the meter's at this moment, and empty while all is well. */
export function showLiveDanger(message = "") {
  const now = performance.now();
  if (message && (state.unheeded || now - state.lastLive > REARM_MS))
    Object.assign(state, { unheeded: message, sounding: true });
  if (message) state.lastLive = now;
  state.live = message;
  show();
}

/** The danger of a job's last run. Only one that `isNew` sounds: an old job's machine is at rest. */
export function showRunDanger(key, message, isNew) {
  if (!message && recall(key)) remember(key, null);
  stored = message && recall(key) !== message ? { key, message } : null;
  state.sounding = Boolean(state.unheeded || (stored && (isNew || state.sounding)));
  show();
}

// The step below gives up this much of the window, so that its button stays in view.
new ResizeObserver(() => {
  document.documentElement.style.setProperty("--alarm-height", `${element.offsetHeight}px`);
}).observe(element);
