// The stage with the machine stopped: what to take off, and what to fit where.

import {
  button,
  card,
  folded,
  heading,
  note,
  switcher,
  tickBox,
  trouble,
  warnings,
} from "../controls.js";
import { fill, html, onChange } from "../dom.js";
import { rotorDrawing } from "../drawings/rotor.js";
import { directionWords, planeCards } from "./planes.js";
import { bodeCards, verdict } from "./result.js";
import { settingsOf } from "./settings.js";
import { stockField } from "./setup.js";
import { weightsEditor } from "./weights.js";

const STYLES = { add: "Add", remove: "Remove", split: "Split onto holes", stock: "Stock weights" };
const COUNTING = "All angles count from it, and so do the numbers of any holes or blades.";

function preparations(job) {
  if (job.overall) {
    return [
      ["Make a zero mark", `on the shaft or rotor. ${COUNTING}`],
      ["Mark a spot on each bearing", "for the meter, pointing across the shaft."],
      ["Then change nothing.", "Every run needs the same spot, meter setting and speed."],
    ];
  }
  const speed = job.sweeps ? "about the same top speed" : "speed";
  return [
    ["Make a zero mark.", `Stick a strip of reflective tape on the shaft or rotor. ${COUNTING}`],
    ["Aim the tacho at the tape.", "It must give one pulse each turn."],
    ["Fix each sensor on a bearing,", "firmly, and pointing across the shaft."],
    ["Then move nothing.", `Every run needs the same sensors, tacho and ${speed}.`],
  ];
}

export function stopFirst(job) {
  return note(
    "stop",
    html("strong", {}, "Stop the machine first. "),
    "Let it come to rest, and make sure that it cannot start.",
    job.simulated && " This one is simulated, so the handiwork is done for you.",
  );
}

export function prepareStage({ app, confirm }) {
  const { job } = app;
  const item = ([what, how]) => html("li", {}, html("strong", {}, what), ` ${how}`);
  const { element: problem, attempt } = trouble();
  const ready = () => attempt(confirm);
  const element = [
    heading(
      "Prepare the machine",
      "You will measure it as found, then with a trial weight in each plane. " +
        "How the vibration changes tells the correction.",
    ),
    stopFirst(job),
    html(
      "div.columns",
      {},
      card("Before the first run", html("ol.checklist", {}, preparations(job).map(item))),
      card("", rotorDrawing(job, job.planes[0]), directionWords(job)),
    ),
    problem,
    html(
      "div.actions.onward",
      {},
      button("It is ready", ready, { look: "primary", after: "next" }),
    ),
  ];
  return { element };
}

/** A run that is not needed, but would make the answer surer. */
function offerNote({ offer }, move) {
  if (!offer) return null;
  const take = button(offer.label, () => move({ form: { take_offer: true } }));
  if (!offer.message) return html("div.actions", {}, take);
  return note("info", html("div.offer", {}, html("p", {}, offer.message), take));
}

function forecast(job, plan) {
  const levels = Object.entries(plan.predicted).map(
    ([sensor, range]) => `${sensor}: ${range} ${job.unit}`,
  );
  return [
    plan.remarks.map((remark) => note("info", remark)),
    plan.cut_short &&
      note("info", "The search among stock weights was cut short; this is its best."),
    levels.length > 0 &&
      html(
        "p.forecast",
        {},
        html("span.badge", {}, "Predicted, not measured"),
        ` Vibration once a turn, with these weights on: ${levels.join(" · ")}.`,
      ),
    html("p.hint", {}, plan.caveat),
  ];
}

export function fitStage({ app, draft, move, planFor, confirm, plan: first }) {
  const { job } = app;
  const refusal = trouble();
  const [planes, remarks, problem] = [
    html("div"),
    html("div.stack.tight"),
    html("div", { role: "alert" }),
  ];
  const curves = html("div");
  const drawCurves = onChange(curves, (sweeps) => bodeCards(job, sweeps));
  const editor = folded("The weights that I really fitted");
  const stock = html("div.narrow", {}, stockField(job, settingsOf(app)));
  const onward = button("", goOn, { look: "primary", after: "next" });
  let [plan, pending] = [first, null];

  function draw() {
    fill(planes, planeCards(job, plan));
    fill(remarks, forecast(job, plan));
    drawCurves(plan.bode);
    fill(problem, plan.problem && note(plan.needs_mass ? "info" : "error", plan.problem));
    stock.hidden = plan.style !== "stock";
    onward.disabled = Boolean(plan.problem);
    fill(onward, plan.confirmation, onward.lastChild);
  }

  function drawEditor() {
    const onEdit = (rows) => redraft({ rows }, { typed: true });
    const undo = button("Back to the weights offered", () => redraft({}));
    fill(editor.lastChild, weightsEditor(job, plan.rows, onEdit, undo));
    editor.open ||= Boolean(draft.form.rows) || plan.needs_mass;
  }

  async function redraft(changes, { typed = false } = {}) {
    draft.change({ form: { ...draft.form, rows: null, ...changes } });
    const asked = (pending = planFor(draft.form).catch((error) => ({
      ...plan,
      problem: error.message,
    })));
    const answered = await asked;
    if (asked !== pending) return;
    plan = answered;
    draw();
    if (!typed) drawEditor();
  }

  /** What was typed for the new trial weight outlasts a change of mind about the earlier one. */
  async function keepTrial(keep_trial) {
    const isNew = (row) => row.plane === job.step.plane;
    const typed = draft.form.rows?.filter(isNew);
    await redraft({ keep_trial });
    if (typed) await redraft({ rows: [...plan.rows.filter((row) => !isNew(row)), ...typed] });
  }

  async function goOn() {
    await pending;
    if (plan.problem) return;
    // What is confirmed is the list on show, whatever the job would offer by now.
    draft.change({ form: { ...draft.form, rows: plan.rows } });
    await refusal.attempt(confirm);
  }

  const styles = first.styles.map((style) => [style, STYLES[style]]);
  const { repeat, go_further, rows } = draft.form;
  const isExtra = repeat || go_further || first.is_offer || (rows && !first.edited);
  draw();
  drawEditor();
  return {
    element: [
      heading(first.title, first.lede),
      job.outcome === "trim-due" && !first.repeats && verdict(job),
      warnings(job.warnings),
      offerNote(first, move),
      stopFirst(job),
      first.needs_mass &&
        note(
          "info",
          "Choose a small weight: enough to change the vibration clearly, too little to harm the " +
            "machine. Give the rotor's mass and radius under Set up, and one is suggested.",
        ),
      html(
        "div.toolbar",
        {},
        directionWords(job),
        first.style &&
          switcher("How to correct", styles, first.style, (style) => redraft({ style })),
        first.can_keep_trial &&
          tickBox("Leave the earlier trial weight on", Boolean(draft.form.keep_trial), keepTrial),
      ),
      stock,
      planes,
      remarks,
      card("", editor),
      problem,
      refusal.element,
      html(
        "div.actions.onward",
        {},
        isExtra && button("Never mind", () => move({ form: {} })),
        onward,
      ),
      curves,
    ],
  };
}
