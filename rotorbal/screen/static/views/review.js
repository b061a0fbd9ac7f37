// A run that has just been made: keep it and go on, repeat it, or set it aside.

import { button, heading, trouble, warnings } from "../controls.js";
import { html } from "../dom.js";
import { instrument } from "./instrument.js";
import { setAside } from "./runs.js";

export function reviewStage({ app, move, plan }) {
  const { job } = app;
  const run = job.runs.at(-1);
  const meter = instrument(job, run.number, Boolean(run.sweep));
  const { element: problem, attempt } = trouble();
  meter.show(job.sensors, run);
  const controls = html(
    "section.card.controls",
    {},
    button(plan.onward, () => move({}), {
      look: "primary.large",
      after: "next",
    }),
    html(
      "div.actions",
      {},
      button("Repeat it", () => move({ form: { repeat: run.number } })),
      button("Set it aside", () => attempt(() => setAside(app, run.number, true))),
    ),
    problem,
  );
  const weights = run.weights.length ? `On the rotor —  ${run.weights.join("; ")}.` : "As found.";
  return {
    element: [
      heading(`Run ${run.number} is saved`, weights),
      warnings(run.warnings),
      html("div.instrument", {}, controls, meter.figures, meter.plot),
    ],
  };
}
