// The stage with the machine stopped: what to take off, and what to fit where.

import { button, card, folded, heading, note, switcher, tickBox, warnings } from "../controls.js";
import { fill, html } from "../dom.js";
import { rotorDrawing } from "../drawings/rotor.js";
import { directionWords, planeCards } from "./planes.js";
import { verdict } from "./result.js";
import { settingsOf } from "./settings.js";
import { stockField } from "./setup.js";
import { weightsEditor } from "./weights.js";

const STYLES = [
  ["add", "Add"],
  ["remove", "Remove"],
  ["split", "Split onto holes"],
  ["stock", "Stock weights"],
];
const PREPARATIONS = [
  [
    "Make a zero mark.",
    "Stick a strip of reflective tape on the shaft or rotor. All angles count from it, " +
      "and so do the numbers of any holes or blades.",
  ],
  ["Aim the tacho at the tape.", "It must give one pulse each turn."],
  ["Fix each sensor on a bearing,", "firmly, and pointing across the shaft."],
  ["Then move nothing.", "Every run needs the same sensors, tacho and speed."],
];

export function nothingToChange(plan) {
  return plan.planes.every((plane) => plane.pieces.every((piece) => piece.action === "stays"));
}

export function stopFirst(job) {
  return note(
    "stop",
    html("strong", {}, "Stop the machine first. "),
    "Let it come to rest, and make sure that it cannot start.",
    job.simulated && " This one is simulated, so the handiwork is done for you.",
  );
}

function title({ step }, wish) {
  if (wish.repeat) return `Repeat run ${wish.repeat}`;
  return {
    "as-found": "Take off all added weights",
    trial: `Fit a trial weight in plane ${step.plane}`,
    check: "Keep the weights as they are",
    correct: "Fit the correction",
    trim: "Fit a trim",
    done: "Fit a trim",
  }[step.kind];
}

function lede({ step, answer }, wish) {
  if (wish.repeat) return "The rotor must be as it was then. The new run replaces the old one.";
  if (step.kind === "done") return "The rotor is good enough already. This would go further.";
  return [step.kind === "correct" && answer.tolerance?.summary, step.message]
    .filter(Boolean)
    .join(" ");
}

function confirmation(plan) {
  const takesOff = plan.planes.some((plane) =>
    plane.pieces.some((piece) => piece.action === "off"),
  );
  if (!plan.words.length && !plan.problem) return "No added weight is on";
  return takesOff ? "Old weight off, new on and secure" : "The weights are on and secure";
}

function preparation({ app, move }) {
  const { job } = app;
  const item = ([what, how]) => html("li", {}, html("strong", {}, what), ` ${how}`);
  const ready = () => move({ stage: "measure" });
  return [
    heading(
      "Prepare the machine",
      "You will measure it as found, then with a trial weight in each plane. " +
        "How the vibration changes tells the correction.",
    ),
    stopFirst(job),
    html(
      "div.columns",
      {},
      card("Before the first run", html("ol.checklist", {}, PREPARATIONS.map(item))),
      card("", rotorDrawing(job, job.planes[0]), directionWords(job)),
    ),
    html(
      "div.actions.onward",
      {},
      button("It is ready", ready, { look: "primary", after: "next" }),
    ),
  ];
}

function forecast(job, plan) {
  const levels = Object.entries(plan.predicted ?? {}).map(
    ([sensor, range]) => `${sensor}: ${range} ${job.unit}`,
  );
  return [
    plan.cut_short &&
      note("info", "The search among stock weights was cut short; this is its best."),
    levels.length > 0 &&
      html(
        "p.forecast",
        {},
        html("span.badge", {}, "Predicted, not measured"),
        ` Vibration with these weights on: ${levels.join(" · ")}. ${plan.caveat}`,
      ),
  ];
}

export function fitStage(shared) {
  const { app, draft, move, planFor, plan: first } = shared;
  const { job } = app;
  if (!job.runs.length && job.step.kind === "as-found") return { element: preparation(shared) };

  const [planes, remarks, problem] = [
    html("div"),
    html("div.stack"),
    html("div", { role: "alert" }),
  ];
  const editor = folded("The weights that I really fitted");
  const stock = html("div.narrow", {}, stockField(job, settingsOf(app)));
  const onward = button("", goOn, { look: "primary", after: "next" });
  let [plan, pending] = [first, null];

  function draw() {
    const untouched = !draft.wish.rows && plan.rows.some((row) => !row.mass);
    fill(planes, planeCards(job, plan));
    fill(remarks, forecast(job, plan));
    fill(problem, plan.problem && note(untouched ? "info" : "error", plan.problem));
    stock.hidden = plan.style !== "stock";
    onward.disabled = Boolean(plan.problem);
    fill(onward, confirmation(plan), onward.lastChild);
  }

  function drawEditor() {
    const onEdit = (rows) => wish({ rows }, { typed: true });
    const undo = button("Back to the weights offered", () => wish({}));
    fill(editor.lastChild, weightsEditor(job, plan.rows, onEdit, undo));
    editor.open ||= plan.edited || plan.rows.some((row) => !row.mass);
  }

  async function wish(changes, { typed = false } = {}) {
    draft.change({ wish: { ...draft.wish, rows: null, ...changes }, stage: "fit" });
    const asked = (pending = planFor(draft.wish).catch((error) => ({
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
    const typed = draft.wish.rows?.filter(isNew);
    await wish({ keep_trial });
    if (typed) await wish({ rows: [...plan.rows.filter((row) => !isNew(row)), ...typed] });
  }

  async function goOn() {
    await pending;
    // From here on the list is fact: a later change of set-up must not move these weights.
    if (!plan.problem) move({ stage: "measure", wish: { ...draft.wish, rows: plan.rows } });
  }

  const last = job.runs.at(-1);
  const isTrial = job.step.kind === "trial" && !draft.wish.repeat;
  const canStay = isTrial && last?.rows.some((row) => row.plane !== job.step.plane);
  const needsMass = isTrial && first.rows.some((row) => !row.mass);
  const holes = job.planes.filter((plane) => plane.holes_deg.length).length;
  const possible = { split: holes > 0, stock: holes === job.planes.length };
  const styles = STYLES.filter(([style]) => possible[style] ?? true);
  const isExtra = draft.wish.repeat || draft.wish.trim_anyway;
  draw();
  drawEditor();
  return {
    element: [
      heading(title(job, draft.wish), lede(job, draft.wish)),
      job.answer?.checked && job.step.kind === "trim" && !draft.wish.repeat && verdict(job),
      warnings(job.answer?.warnings ?? last?.warnings ?? []),
      stopFirst(job),
      needsMass &&
        note(
          "info",
          "Choose a small weight: enough to change the vibration clearly, too little to harm the " +
            "machine. Give the rotor's mass and radius under Set up, and one is suggested.",
        ),
      html(
        "div.toolbar",
        {},
        directionWords(job),
        first.style && switcher("How to correct", styles, first.style, (style) => wish({ style })),
        canStay &&
          tickBox("Leave the earlier trial weight on", Boolean(draft.wish.keep_trial), keepTrial),
      ),
      stock,
      planes,
      remarks,
      card("", editor),
      problem,
      html(
        "div.actions.onward",
        {},
        isExtra && button("Never mind", () => move({ stage: null, wish: {} })),
        onward,
      ),
    ],
  };
}
