// A run that was read from another instrument.

import { jobPath, request } from "../api.js";
import { angleField, field, form, numberBox, trouble } from "../controls.js";
import { html } from "../dom.js";

const PHASE_HINT = "Without a tacho, leave the phase empty: more trial runs make up for it.";
const OVERALL_HINT = "Use the same spot on the bearing in every run, and wait for a steady figure.";

export function typedForm(app, sensors, order) {
  const { job } = app;
  const boxes = sensors.map((sensor) => ({
    sensor,
    amplitude: numberBox(),
    phase: !job.overall && angleField(job, `${sensor} phase ${job.phase}`),
  }));
  const rpm = numberBox({ placeholder: "optional" });
  const { element: problem, attempt } = trouble();

  async function add() {
    const readings = Object.fromEntries(
      boxes.map(({ sensor, amplitude, phase }) => [
        sensor,
        [amplitude.value, phase ? phase.box.value : ""],
      ]),
    );
    const run = { ...order(), readings, rpm: rpm.value };
    app.setJob(await request("POST", jobPath(job.file, "/runs"), run));
  }

  return form(
    () => attempt(add),
    boxes.map(({ sensor, amplitude, phase }) =>
      html(
        "div.fields.pair",
        {},
        field(`${sensor} ${phase ? "amplitude" : "overall level"}`, amplitude, { unit: job.unit }),
        phase.element,
      ),
    ),
    html("div.fields.pair", {}, field("Speed", rpm, { unit: "rpm" })),
    html("p.hint", {}, job.overall ? OVERALL_HINT : PHASE_HINT),
    problem,
    html("button.button.primary", {}, "Add the run"),
  );
}
