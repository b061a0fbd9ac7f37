// A run that was read from another instrument.

import { jobPath, request } from "../api.js";
import { angleField, field, form, numberBox, switcher, trouble } from "../controls.js";
import { html, setText } from "../dom.js";

const PHASE_HINT = "Without a tacho, leave the phase empty: more trial runs make up for it.";
const OVERALL_HINT = "Use the same spot on the bearing in every run, and wait for a steady figure.";

const CONVENTIONS = [
  ["lag", "Lag"],
  ["lead", "Lead"],
];
const WHICH =
  "Lag counts from the tacho's pulse to the next peak; lead, from the peak to the pulse. " +
  "See the instrument's manual.";

export function typedForm(app, sensors, order) {
  const { job } = app;
  const boxes = sensors.map((sensor) => ({
    sensor,
    amplitude: numberBox(),
    phase:
      !job.overall &&
      angleField(job, `${sensor} phase ${job.asks_phase ? "" : job.phase}`.trim(), {
        oninput: followPhases,
      }),
  }));
  const rpm = numberBox({ placeholder: "optional" });
  const { element: problem, attempt } = trouble();
  const mustAsk = () => job.asks_phase && boxes.some(({ phase }) => phase.box?.value.trim());
  let convention = null;
  const question = html(
    "div.field.phase-question",
    {},
    html("span", {}, "The phases are"),
    switcher("Lag or lead", CONVENTIONS, null, (picked) => (convention = picked)),
  );
  const hint = html("p.hint");

  function followPhases() {
    question.hidden = !mustAsk();
    setText(hint, job.overall ? OVERALL_HINT : mustAsk() ? WHICH : PHASE_HINT);
  }

  async function add() {
    if (mustAsk() && !convention) {
      question.querySelector("input").focus();
      throw new Error("Choose lag or lead: the wrong one mirrors the correction.");
    }
    const readings = Object.fromEntries(
      boxes.map(({ sensor, amplitude, phase }) => [
        sensor,
        [amplitude.value, phase ? phase.box.value : ""],
      ]),
    );
    const run = { ...order(), readings, rpm: rpm.value, phase: mustAsk() ? convention : null };
    app.setJob(await request("POST", jobPath(job.file, "/runs"), run));
  }

  followPhases();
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
    html("div.fields.pair", {}, field("Speed", rpm, { unit: "rpm" }), question),
    hint,
    problem,
    html("button.button.primary", {}, "Add the run"),
  );
}
