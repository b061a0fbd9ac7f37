// A coast-down that is no run of the job, but shows where the machine resonates.

import { jobPath, request } from "../api.js";
import { button, card, folded, note, trouble, warnings } from "../controls.js";
import { html, onChange, setText } from "../dom.js";
import { bodePlot } from "../drawings/bode.js";
import { stopMeter } from "./measure.js";
import { recordingForm } from "./recording.js";

function findings({ critical_rpm, warnings: messages }) {
  const speeds = critical_rpm.map((rpm) => rpm.toFixed(0)).join(", ");
  const critical = html("strong", {}, `Critical speeds: ${speeds} rpm. `);
  return [speeds && note("info", critical, "Balance well away from them."), warnings(messages)];
}

export function coastDown(app) {
  const { job } = app;
  const { element: problem, attempt } = trouble();
  const [remarks, failure] = [html("div.stack.tight"), html("div", { role: "alert" })];
  const plot = bodePlot(job);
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
  const plotCard = card("", plot.element, remarks);
  const drawRemarks = onChange(remarks, (sweep) => sweep && findings(sweep));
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
    plot.show(sweep);
    drawRemarks(sweep);
  }

  return { element: html("div.stack", {}, card("", failure, idle, busy, problem), plotCard), show };
}
