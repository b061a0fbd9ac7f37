// A run that has just been made: keep it and go on, repeat it, or set it aside.

import { heed } from "../alarm.js";
import { button, link, note, trouble } from "../controls.js";
import { html } from "../dom.js";
import { instrument } from "./instrument.js";
import { setAside } from "./runs.js";

export function reviewStage({ app, move, plan }) {
  const { job } = app;
  const run = job.runs.at(-1);
  const meter = instrument(job, run.number, Boolean(run.sweep));
  const { element: problem, attempt } = trouble();
  meter.show(job.sensors, run);
  const weights = run.weights.length ? `On the rotor —  ${run.weights.join("; ")}.` : "As found.";
  const parts = { lede: weights, readings: meter.figures, figure: meter.plot, problem };
  function stopped() {
    heed();
    move({});
  }
  if (job.danger) {
    return {
      ...parts,
      title: `Run ${run.number}: the vibration is too high`,
      instruction: note("stop", "Switch off, and keep clear until the rotor is at rest."),
      warnings: run.warnings,
      readings: [link("A figure is wrong", app.address("runs")), meter.figures],
      actions: button("It has stopped", stopped, { look: "primary.grave" }),
    };
  }
  return {
    ...parts,
    title: `Run ${run.number} is saved`,
    warnings: run.warnings,
    instruction: html(
      "div.actions",
      {},
      button("Repeat it", () => move({ form: { repeat: run.number } })),
      button("Set it aside", () => attempt(() => setAside(app, run.number, true))),
      !run.captured && link("Edit it", app.address("runs")),
    ),
    actions: button(plan.onward, () => move({}), { look: "primary.large", after: "next" }),
  };
}
