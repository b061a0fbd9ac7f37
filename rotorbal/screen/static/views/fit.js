// The stage with the machine stopped: what to take off, and what to fit where.

import { button, card, note, tickBox, trouble } from "../controls.js";
import { fill, html, onChange } from "../dom.js";
import { rotorDrawing } from "../drawings/rotor.js";
import { fittingChoices } from "./fitting-choices.js";
import { directionWords, faces, handiwork } from "./planes.js";
import { bodeCards, verdict } from "./result.js";
import { weightFields } from "./weights.js";

// A lede of more letters would push the instruction out of a phone's window.
const SHORT_LEDE = 100;
const CLEARANCE_PX = 20;
const CHOOSE_A_TRIAL =
  "Choose a small weight: enough to change the vibration clearly, too little to harm the " +
  "machine. Give the rotor's mass and radius under Set up, and one is suggested.";
const COUNTING = "All angles count from it, and so do the numbers of any holes or blades.";

function preparations(job) {
  if (job.records.from_earlier) {
    return [
      ["Keep the earlier zero mark,", "and leave the earlier added weights on."],
      ["Aim the tacho at its tape,", "from the same place as before."],
      ["Fix each sensor where it was,", "pointing the same way."],
      ["Use the earlier speed.", "If any of this has changed, start a job with trial runs."],
    ];
  }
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
    "lock",
    html("strong", {}, "Switch off and lock out first. "),
    html(
      "span.aside",
      {},
      job.simulated ? "This rotor is only simulated." : "Let it come to rest.",
    ),
  );
}

export function prepareStage({ app, confirm, plan }) {
  const { job } = app;
  const item = ([what, how]) => html("li", {}, html("strong", {}, what), ` ${how}`);
  const sliding = plan.sliding_remark ? [["Sliding weights.", plan.sliding_remark]] : [];
  const items = [...preparations(job), ...sliding].map(item);
  const { element: problem, attempt } = trouble();
  return {
    title: "Prepare the machine",
    lede: job.records.from_earlier
      ? "One run as found gives the correction, from the stored coefficients."
      : "You will measure it as found, then with a trial weight in each plane.",
    instruction: [stopFirst(job), html("section.card.to-do", {}, html("ol.checklist", {}, items))],
    figure: card("", rotorDrawing(job, job.planes[0]), directionWords(job)),
    problem,
    actions: button("It is ready", () => attempt(confirm), { look: "primary", after: "next" }),
  };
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

function dangerQuestion(dangers, isAccepted, onAnswer) {
  return html(
    "div.weight-danger",
    { role: "alert" },
    note("warning", html("strong", {}, "Dangerous weight. "), dangers.join("\n")),
    tickBox("I have checked this weight", isAccepted, onAnswer),
  );
}

export function fitStage({ app, draft, move, planFor, confirm, plan: first }) {
  const { job } = app;
  const refusal = trouble();
  const [work, drawings, curves, danger] = [
    html("div.stack.tight"),
    html("div.faces"),
    html("div"),
    html("div"),
  ];
  const [remarks, problem] = [html("div.stack.tight"), html("div", { role: "alert" })];
  const [fields, fieldButtons] = [html("div"), html("div.stack.tight")];
  // A phone's keyboard covers the bar, so the fields carry a word of their own.
  const flag = html("p.problem", { hidden: true }, "Dangerous weight: do not fit it yet.");
  const onward = button("", goOn, { look: "primary", after: "next" });
  const undo = button("Back to the weights offered", () => redraft({}));
  const choices = fittingChoices({ app, draft, plan: first, redraft, keepTrial });
  let [plan, pending] = [first, null];

  const isAccepted = () => plan.dangers.every((words) => draft.form.accepted?.includes(words));
  const drawCurves = onChange(curves, (sweeps) => bodeCards(job, sweeps));
  const drawDanger = onChange(
    danger,
    (dangers) => dangers.length > 0 && dangerQuestion(dangers, isAccepted(), accept),
  );

  function accept(isMeant) {
    draft.change({ form: { ...draft.form, accepted: isMeant ? plan.dangers : [] } });
    draw();
  }

  function draw() {
    fill(work, handiwork(job, plan));
    fill(drawings, faces(job, plan));
    fill(remarks, forecast(job, plan));
    drawCurves(plan.bode);
    drawDanger(plan.dangers);
    choices.show(plan);
    fill(problem, plan.problem && note(plan.needs_mass ? "info" : "error", plan.problem));
    flag.hidden = !plan.dangers.length;
    for (const part of [words, fields]) part.classList.toggle("dangerous", !flag.hidden);
    undo.hidden = !plan.edited;
    onward.disabled = Boolean(plan.problem) || !isAccepted();
    fill(onward, plan.confirmation, onward.lastChild);
  }

  function drawFields() {
    const onEdit = (rows) => redraft({ rows }, { typed: true });
    const { list, add, all, hint } = weightFields(job, plan.rows, onEdit, false);
    fill(fields, list);
    fill(fieldButtons, html("div.actions", {}, add, all, undo), html("p.hint", {}, hint));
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
    if (typed) keepClearOfBar(document.activeElement);
    else drawFields();
  }

  /** The bar grows with a danger, and must not cover the field in which it is to be mended. */
  function keepClearOfBar(typing) {
    if (!plan.dangers.length || !fields.contains(typing)) return;
    const covered = typing.getBoundingClientRect().bottom - danger.getBoundingClientRect().top;
    scrollBy(0, Math.max(0, covered + CLEARANCE_PX));
  }

  /** What was typed for the new trial weight outlasts a change of mind about the earlier one. */
  async function keepTrial(keep_trial) {
    const isNew = (row) => row.plane === first.trial_plane;
    const typed = first.trial_plane && draft.form.rows?.filter(isNew);
    await redraft({ keep_trial });
    if (typed) await redraft({ rows: [...plan.rows.filter((row) => !isNew(row)), ...typed] });
  }

  async function goOn() {
    await pending;
    if (plan.problem || !isAccepted()) return;
    // What is confirmed is the list on show, whatever the job would offer by now.
    draft.change({ form: { ...draft.form, rows: plan.rows } });
    await refusal.attempt(confirm);
  }

  // A trial weight is whatever is at hand, so its fields are part of the instruction.
  const isTrial = Boolean(first.trial_plane);
  const fitted = [html("h2", {}, "What you really fitted"), fields, flag];
  const counting = html("p.counting", {}, `All ${job.direction}.`);
  const words = html(
    "section.card.to-do",
    {},
    work,
    counting,
    isTrial && html("div.fitted.stack.tight", {}, fitted),
  );
  const isShort = first.lede.length <= SHORT_LEDE;

  const { repeat, go_further, keep_shaken, rows, combine } = draft.form;
  const isMerging = combine && !first.style;
  const isExtra = repeat || go_further || isMerging || first.is_offer || (rows && !first.edited);
  draw();
  drawFields();
  return {
    title: first.title,
    lede: isShort && first.lede,
    instruction: [stopFirst(job), words],
    warnings: job.warnings,
    readings: [
      choices.element,
      keep_shaken &&
        html(
          "div.actions",
          {},
          button("Never mind", () => move({ form: {} })),
        ),
      offerNote(first, move),
      first.needs_mass && note("info", CHOOSE_A_TRIAL),
    ],
    figure: html(
      "div.stack.tight",
      {},
      !isShort && html("p.hint", {}, first.lede),
      drawings,
      directionWords(job),
    ),
    details: [
      isTrial ? fieldButtons : html("section.card.fitted", {}, fitted, fieldButtons),
      remarks,
      job.outcome === "trim-due" && !first.repeats && verdict(job),
      curves,
    ],
    problem: [danger, problem, refusal.element],
    actions: [isExtra && button("Never mind", () => move({ form: {} })), onward],
  };
}
