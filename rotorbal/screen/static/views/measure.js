// The stage with the machine running: take a reading, live, from a recording or typed.

import { alarming, heed } from "../alarm.js";
import { request } from "../api.js";
import {
  bar,
  button,
  link,
  note,
  switcher,
  tickBox,
  trouble,
  unfoldNamed,
  warnings,
} from "../controls.js";
import { html, onChange, setText } from "../dom.js";
import { formParts } from "./frame.js";
import { instrument } from "./instrument.js";
import { recordingForm } from "./recording.js";
import { typedForm } from "./typed.js";

const WAYS = [
  ["live", "Live"],
  ["recording", "Recording"],
  ["typed", "Typed values"],
];
const STATES = {
  waiting: "Waiting for the tacho…",
  settling: "Waiting for a steady speed…",
  averaging: "Averaging. The reading stops by itself.",
  "running-up": "Waiting for full speed…",
  "switch-off": "Switch the machine off now.",
  coasting: "Let it coast. The run ends by itself.",
};

const BRING_UP = "Close the guards, stand clear, and bring the machine to its working speed.";
const STAND_CLEAR = "Switch off, and keep clear until the rotor is at rest. Then find the cause.";
const COASTING = {
  live: "Start measuring; you will be told when to switch off.",
  recording: "Start recording, then switch off, and record until it has nearly stopped.",
};
const PRACTICE_COASTING = "The simulated rotor then runs down by itself.";

// The first moments of any reading are too short to judge.
const QUIET_S = 2.5;

export function stopMeter(keep) {
  return request("DELETE", `/api/meter?keep=${keep}`);
}

function liveWay(app, plan, begin) {
  const { job } = app;
  if (!job.source) {
    return {
      element: html("p", {}, "This job has no source to measure from."),
      action: link("Choose a source", app.address("setup"), { look: "primary" }),
    };
  }
  const sensors = plan.at_once.join(" and ");
  const swap =
    plan.at_once.length < job.sensors.length &&
    !job.simulated &&
    note(
      "warning",
      html("strong", {}, `Plug in sensor ${sensors}. `),
      "This run reads no other. Stop the machine if you must reach near it.",
    );
  return {
    element: html("div", {}, swap),
    action: button("Measure", begin, { look: "primary.large", before: "play" }),
  };
}

function runningPanel(job, attempt) {
  const [state, remarks] = [
    html("p.state", { role: "status", tabindex: -1 }),
    html("div.stack.tight"),
  ];
  const read = bar(0);
  const finish = button(job.sweeps ? "End it now" : "Take it now", () =>
    attempt(() => stopMeter(true)),
  );
  const cancel = button("Cancel", () => attempt(() => stopMeter(false)));
  const drawRemarks = onChange(remarks, ([problem, messages]) => [
    problem && note("info", problem),
    warnings(messages ?? []),
  ]);
  function show(live) {
    const isFile = "progress" in live;
    // Nobody has to switch a simulated rotor off.
    const doing = job.sweeps && job.simulated && live.vectors ? "coasting" : live.state;
    const opening = live.waiting ?? "Opening the source…";
    const words = isFile ? "Reading the recording…" : (STATES[doing] ?? opening);
    setText(state, live.danger ? STATES["switch-off"] : words);
    state.classList.toggle("urgent", doing === "switch-off" || Boolean(live.danger));
    read.hidden = !isFile;
    read.show(live.progress ?? 0);
    finish.disabled = !(job.sweeps ? live.sweep : live.vectors);
    // The meter's live warnings are those of a steady reading. A coast-down's come when it ends.
    drawRemarks(live.seconds > QUIET_S ? [live.problem, job.sweeps ? [] : live.warnings] : []);
  }
  const element = html("div.stack.tight", {}, state, read);
  return { element, actions: [cancel, finish], remarks, state, show };
}

export function measureStage({ app, draft, move, plan }) {
  const { job } = app;
  const meter = instrument(job, Infinity, job.sweeps);
  const { element: problem, attempt } = trouble();
  const chosen = new Set(plan.at_once);
  const order = (sensors = []) => ({
    repeat: draft.form.repeat,
    take_offer: plan.is_offer,
    after: job.runs.length,
    sensors,
  });
  const begin = () =>
    attempt(() => request("POST", "/api/meter", { job: job.file, order: order() }));

  const sensorBoxes =
    job.sensors.length > 1 &&
    html(
      "fieldset.inline",
      {},
      html("legend", {}, "Sensors to read"),
      job.sensors.map((sensor) =>
        tickBox(sensor, chosen.has(sensor), (on) => chosen[on ? "add" : "delete"](sensor)),
      ),
    );
  const fromRecording = () => ({
    job: job.file,
    order: order(job.sensors.filter((sensor) => chosen.has(sensor))),
  });
  const ways = {
    live: liveWay(app, plan, begin),
    recording: formParts(recordingForm(app, fromRecording)),
    typed: formParts(typedForm(app, plan.sensors, order)),
  };
  if (sensorBoxes) ways.recording.element.prepend(sensorBoxes);
  const partsOf = (part) => Object.values(ways).map((parts) => parts[part]);

  function showWay(way) {
    for (const [name, parts] of Object.entries(ways))
      for (const part of Object.values(parts)) part.hidden = running || name !== way;
    const coasting = job.simulated && way === "live" ? PRACTICE_COASTING : COASTING[way];
    const usual = job.sweeps && coasting ? `${BRING_UP} ${coasting}` : BRING_UP;
    const isAlarm = Boolean(alarming());
    setText(advice, isAlarm ? STAND_CLEAR : usual);
    advice.classList.toggle("grave", isAlarm);
    for (const action of partsOf("action")) action.classList.toggle("primary", !isAlarm);
    stopped.hidden = running || !isAlarm;
    meter.figures.hidden = !(running && app.frame.live.state);
  }

  const advice = html("p");
  let running = false;
  let way = draft.way ?? (job.source ? "live" : "typed");
  const idle = html(
    "div.stack.tight",
    {},
    switcher("Where the reading comes from", WAYS, way, (picked) => {
      draft.change({ way: (way = picked) });
      showWay(way);
    }),
    advice,
    partsOf("element"),
  );
  const skip =
    (plan.repeats || plan.is_offer) &&
    button(plan.repeats ? "Do not repeat it" : "Skip this run", () =>
      move({ form: { no_repeat: true } }),
    );
  const busy = runningPanel(job, attempt);
  const failure = html("div", { role: "alert" });
  const drawFailure = onChange(failure, (message) => {
    unfoldNamed(idle, message);
    return message && note("error", html("strong", {}, "No reading. "), message);
  });
  const onRotor = html("span");
  const toWeights = () => move({ form: { ...draft.form, rows: plan.rows } });
  const back = button("Change", toWeights, { look: "quiet", "aria-label": "Change the weights" });
  function atRest() {
    heed();
    if (plan.words.length) toWeights();
  }
  const stopped = button("It has stopped", atRest, { look: "primary.grave" });

  function onFrame() {
    const { task, live, failure: failed } = app.frame;
    const hadFocus = [idle, ...partsOf("action")].some((part) => part.matches(":focus-within"));
    running = task?.kind === "run" && task.job === job.file;
    for (const part of [idle, back, skip].filter(Boolean)) part.hidden = running;
    for (const part of [busy.element, ...busy.actions]) part.hidden = !running;
    if (running && hadFocus) busy.state.focus();
    showWay(way);
    busy.show(running ? live : {});
    drawFailure(!running && failed?.after === job.runs.length ? failed.message : "");
    const words = running ? task.weights : plan.words;
    setText(onRotor, words.length ? `On the rotor —  ${words.join("; ")}. ` : "No weight added. ");
    meter.show(running ? task.sensors : plan.at_once, running ? live : {});
  }

  return {
    title: plan.measuring,
    lede: [onRotor, back],
    instruction: html("section.card.controls", {}, idle, busy.element),
    figure: meter.plot,
    readings: [meter.figures, busy.remarks],
    problem: [failure, problem, partsOf("problem")],
    actions: [skip, busy.actions, partsOf("action"), stopped],
    onFrame,
  };
}
