// The dialogs that put a run right: what was typed, its weights, or how its capture is read.

import { jobPath, request } from "../api.js";
import { angleField, dialogForm, field, folded, numberBox, tickBox } from "../controls.js";
import { html } from "../dom.js";
import { pulsesPreview, readingFields, STRETCH, TRIGGER } from "./reading-fields.js";
import { weightsEditor } from "./weights.js";

export const recordOf = (job, run) => job.records.runs[run.number - 1];

/** `job` is the job as it was shown: the server refuses if its runs may have moved since. */
export async function mend(app, job, method, rest, body) {
  const { file, revision } = job;
  app.setJob(await request(method, jobPath(file, rest), { revision, ...body }));
}

/** For a run whose list of weights was not what was really on the rotor. */
export function correctWeights(app, run) {
  const { job } = app;
  let { rows } = run;
  dialogForm(
    `The weights of run ${run.number}`,
    { onSubmit: () => mend(app, job, "PATCH", `/runs/${run.number}`, { rows }) },
    weightsEditor(job, rows, (edited) => (rows = edited)),
    html("p", {}, `Angles are ${job.direction}.`),
  );
}

export function editRun(app, run) {
  const { job } = app;
  const { measured, readings, rpm } = recordOf(job, run);
  const sensors = (measured ? [] : job.sensors).map((sensor) => {
    const [amplitude, phase] = readings[sensor] ?? ["", ""];
    const angle = angleField(job, `${sensor} phase ${job.phase}`, { value: phase });
    angle.element.hidden = job.overall && !phase;
    return { sensor, size: numberBox({ value: amplitude }), angle };
  });
  const speed = numberBox({ value: rpm, placeholder: "optional" });
  const remark = Object.assign(html("textarea", { rows: 2 }), { value: run.note });
  const isEdited = (box) => box.value !== box.defaultValue;

  function save() {
    const edited = sensors.filter(({ size, angle }) => isEdited(size) || isEdited(angle.box));
    return mend(app, job, "PUT", `/runs/${run.number}/typed`, {
      readings: Object.fromEntries(
        edited.map((s) => [s.sensor, [s.size.value, s.angle.box.value]]),
      ),
      rpm: isEdited(speed) ? speed.value : null,
      note: remark.value,
    });
  }

  const what = job.overall ? "overall level" : "amplitude";
  dialogForm(
    `Edit run ${run.number}`,
    { onSubmit: save },
    sensors.map(({ sensor, size, angle }) =>
      html(
        "div.fields.pair",
        {},
        field(`${sensor} ${what}`, size, { unit: job.unit }),
        angle.element,
      ),
    ),
    measured
      ? html("p.hint", {}, "This run was measured. Its readings change only if you remeasure it.")
      : html("div.fields.pair", {}, field("Speed", speed, { unit: "rpm" })),
    field("Note", remark),
  );
}

export function remeasure(app, run) {
  const { job } = app;
  const { boxes, changes, group } = readingFields(job, recordOf(job, run).settings);
  const captured = job.runs.filter((one) => one.captured && (!one.set_aside || one === run));
  const all = tickBox(`Change this for all ${captured.length} measured runs`, false, () => {});
  const reason = html("p.hint", {}, "Edge, pulses per turn and amplitude are the same for all.");
  const tick = all.querySelector("input");
  const trigger = group("tacho", ...TRIGGER);
  const preview = pulsesPreview(boxes.tacho_level, () =>
    request("POST", jobPath(job.file, `/runs/${run.number}/pulses`), { options: changes() }),
  );

  function follow() {
    const wasBound = tick.disabled;
    tick.disabled = job.records.whole_job.some((key) => key in changes());
    if (tick.disabled || wasBound) tick.checked = tick.disabled;
    all.hidden = captured.length < 2;
    reason.hidden = all.hidden || !tick.disabled;
    preview.refresh();
  }

  function save() {
    const runs = (tick.checked ? captured : [run]).map((one) => one.number);
    return mend(app, job, "POST", "/remeasure", { runs, options: changes() });
  }

  const calibration = ["sensitivity_mv_g", "full_scale_v", "counts_per_g", "highpass_hz"];
  dialogForm(
    `Remeasure run ${run.number} from its capture`,
    { label: "Remeasure", onSubmit: save, beside: [all, reason] },
    html(
      "div.stack",
      { onchange: follow },
      preview.element,
      trigger,
      preview.remarks,
      folded("Which part to read", group("channels", "rpm_hint", ...STRETCH)),
      folded("Calibration", group(...calibration, "detector")),
    ),
  );
  follow();
}
