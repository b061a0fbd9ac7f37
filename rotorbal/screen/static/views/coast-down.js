// The Bode plot: amplitude and phase against speed, while the machine runs down.

import { jobPath, request } from "../api.js";
import { button, card, folded, note, trouble, warnings } from "../controls.js";
import { html, onChange, setText } from "../dom.js";
import { chart, extent, headroom } from "../drawings/chart.js";
import { sensorClass, sensorSign, signalName } from "../drawings/polar.js";
import { stopMeter } from "./measure.js";
import { recordingForm } from "./recording.js";

function bode(job, sweep, width) {
  const [slowest, fastest] = extent(sweep.rpm);
  const x = { range: [0.97 * slowest, 1.02 * fastest], label: "Speed, rpm" };
  const marks = sweep.critical_rpm.map((rpm) => ({ x: rpm, label: rpm.toFixed(0) }));
  const indexOf = (curve) => sweep.curves.indexOf(curve);
  const lines = (key, jump) =>
    sweep.curves.map((curve) => ({
      x: sweep.rpm,
      y: curve[key],
      look: `dashed.${sensorClass(indexOf(curve))}`,
      jump,
    }));
  const largest = extent(sweep.curves.flatMap((curve) => curve.amplitude))[1];
  const amplitude = { range: [0, headroom(largest)], label: sweep.unit };
  const phase = { range: [0, 360], step: 90, label: `Phase ${job.phase}, °` };
  const key = (curve) =>
    html(
      "span",
      {},
      html(`span.key.dashed.${sensorClass(indexOf(curve))}`),
      sensorSign(indexOf(curve)),
      signalName(job, curve.sensor),
    );
  const speeds = marks.map((mark) => mark.label).join(", ");
  return [
    html("p.keys", {}, sweep.curves.map(key)),
    chart({
      title: "Amplitude against speed",
      width,
      height: 260,
      x,
      y: amplitude,
      lines: lines("amplitude"),
      marks,
    }),
    chart({
      title: "Phase against speed",
      width,
      height: 200,
      x,
      y: phase,
      lines: lines("phase_deg", 180),
      marks,
    }),
    speeds &&
      note(
        "info",
        html("strong", {}, `Critical speeds: ${speeds} rpm. `),
        "Balance well away from them.",
      ),
    warnings(sweep.warnings),
  ];
}

export function coastDown(app) {
  const { job } = app;
  const { element: problem, attempt } = trouble();
  const [plots, failure] = [html("div.stack.tight.charts"), html("div", { role: "alert" })];
  const state = html("p.state");
  const begin = () => attempt(() => request("POST", "/api/meter", { job: job.file }));
  const how = job.simulated
    ? "The simulated rotor runs down by itself."
    : "Start at full speed, then switch the machine off. Finish when it has nearly stopped.";
  const idle = html(
    "div.stack",
    {},
    job.source &&
      html(
        "div.toolbar",
        {},
        html("p", {}, `A coast-down shows the speeds at which the machine resonates. ${how}`),
        button("Start a coast-down", begin, { look: "primary", before: "play" }),
      ),
    folded(
      "From a recording",
      recordingForm(app, () => ({ job: job.file })),
    ),
  );
  const busy = html(
    "div.toolbar",
    {},
    state,
    html(
      "div.actions",
      {},
      button("Finish", () => attempt(() => stopMeter(true)), { look: "primary" }),
      button("Cancel", () => attempt(() => stopMeter(false))),
    ),
  );
  const plotCard = card("", plots);
  const drawPlots = onChange(
    plots,
    ({ sweep, width }) => sweep && width > 0 && bode(job, sweep, width),
  );
  const drawFailure = onChange(failure, (message) => message && note("error", message));

  let stored = {};
  let toFetch = job.coast_downs > 0;

  async function fetchStored() {
    stored = await request("GET", jobPath(job.file, "/coast-down")).then(
      (sweep) => ({ sweep }),
      (error) => ({ problem: error.message }),
    );
    show();
  }

  function show() {
    if (toFetch) fetchStored();
    toFetch = false;
    const { task, live, failure: failed } = app.frame;
    const running = task?.kind === "sweep" && task.job === job.file;
    const { sweep } = running ? live : stored;
    [idle.hidden, busy.hidden, plotCard.hidden] = [running, !running, !sweep];
    const waiting = "progress" in live ? "Reading the recording…" : "Waiting for the tacho…";
    setText(state, live.rpm ? `Following the speed: ${live.rpm.toFixed(0)} rpm` : waiting);
    drawFailure(failed?.kind === "sweep" ? failed.message : stored.problem);
    drawPlots({ sweep, width: plots.clientWidth });
  }

  return { element: html("div.stack", {}, card("", failure, idle, busy, problem), plotCard), show };
}
