// A run that was read from another instrument.

import { jobPath, request } from "../api.js";
import { field, form, numberBox, trouble } from "../controls.js";
import { html } from "../dom.js";

export function typedForm(app, sensors, order) {
  const { job } = app;
  const boxes = sensors.map((sensor) => ({ sensor, amplitude: numberBox(), phase: numberBox() }));
  const rpm = numberBox({ placeholder: "optional" });
  const { element: problem, attempt } = trouble();

  async function add() {
    const readings = Object.fromEntries(
      boxes.map(({ sensor, amplitude, phase }) => [sensor, [amplitude.value, phase.value]]),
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
        field(`${sensor} amplitude`, amplitude, { unit: job.unit }),
        field(`${sensor} phase ${job.phase}`, phase, { unit: "°" }),
      ),
    ),
    html("div.fields.pair", {}, field("Speed", rpm, { unit: "rpm" })),
    html("p.hint", {}, "Without a tacho, leave the phase empty: more trial runs make up for it."),
    problem,
    html("button.button.primary", {}, "Add the run"),
  );
}
