// Balance: one stage at a time. Fit, measure, look at the run, and on to the next step.

import { jobPath, request } from "../api.js";
import { button, heading, link, note, trouble, warnings } from "../controls.js";
import { fill, html } from "../dom.js";
import { icon } from "../icons.js";
import { draftOf } from "../memory.js";
import { fitStage, prepareStage, stopFirst } from "./fit.js";
import { frame } from "./frame.js";
import { measureStage } from "./measure.js";
import { resultStage } from "./result.js";
import { reviewStage } from "./review.js";
import { runsTable } from "./runs.js";

const LIST = new Intl.ListFormat("en-GB");

function stations(all) {
  const station = ({ label, state }, index) =>
    html(
      `li.${state}`,
      { "aria-current": state === "now" && "step" },
      html("span.number", {}, state === "done" ? icon("tick") : index + 1),
      html("span.label", {}, label),
    );
  return html("ol.stations", { "aria-label": "Steps" }, all.map(station));
}

/** The runs cannot be solved or trusted as they stand. */
function mendStage({ app, move, plan }) {
  const { job } = app;
  const { element: problem, attempt } = trouble();
  async function setAside() {
    const said = { after: job.runs.length, runs: plan.set_aside };
    app.setJob(await request("POST", jobPath(job.file, "/set-aside"), said));
  }
  const runs = `run${plan.set_aside.length > 1 ? "s" : ""} ${LIST.format(plan.set_aside.map(String))}`;
  const waysOut = [
    plan.offer && [plan.offer.label, () => move({ form: { take_offer: true } })],
    plan.set_aside.length > 0 && [`Set ${runs} aside`, () => attempt(setAside)],
  ]
    .filter(Boolean)
    .map(([label, go], index) => button(label, go, { look: index ? "plain" : "primary" }));
  return {
    element: [
      heading(plan.title, "Edit a run's weights, repeat it, or set it aside."),
      note("error", plan.lede),
      warnings(job.warnings),
      waysOut.length > 0 && html("div.actions", {}, waysOut),
      problem,
      stopFirst(job),
      html("p.direction", {}, html("strong", {}, `Angles are ${job.direction}.`)),
      runsTable(app, (repeat) => move({ form: { repeat } })),
      html("div.actions", {}, link("The report as it stands", app.address("report"))),
    ],
  };
}

const STAGES = {
  prepare: prepareStage,
  fit: fitStage,
  measure: measureStage,
  mend: mendStage,
  result: resultStage,
};

function failedStage({ app }, error) {
  const ways = html("div.actions", {}, link("Look at the runs", app.address("runs")));
  return { element: [heading("This step cannot be shown"), note("error", error.message), ways] };
}

export function balanceView(app) {
  const element = html("div.stack.step");
  let draft = draftOf(app);
  let known = app.job.runs.length;
  let reviewing = false;
  let stage = null;
  let latest = null;
  let wasRunning = false;

  const isRunning = () => app.frame.task?.kind === "run" && app.frame.task.job === app.job.file;
  const planFor = (form) => request("POST", jobPath(app.job.file, "/plan"), form);

  function choose(plan) {
    if (isRunning()) return measureStage;
    return reviewing ? reviewStage : STAGES[plan.stage];
  }

  /** From here on the weights are fact, and every device knows of them. */
  async function confirm() {
    const said = { draft: draft.form, after: app.job.runs.length };
    const job = await request("PUT", jobPath(app.job.file, "/on-rotor"), said);
    draft.change({ form: {} });
    app.setJob(job);
    await move({});
  }

  /** Go on with `changes` to the draft. */
  function move(changes) {
    reviewing = false;
    draft = draftOf(app);
    draft.change(changes);
    return render({ moved: true });
  }

  async function render({ moved = false } = {}) {
    const turn = (latest = {});
    const shared = { app, draft, move, planFor, confirm };
    let next;
    try {
      const plan = await planFor(draft.form);
      next = () => choose(plan)({ ...shared, plan });
    } catch (error) {
      next = () => failedStage(shared, error);
    }
    if (turn !== latest) return;
    const isFirst = !stage;
    stage = next();
    fill(element, stations(app.job.stations), stage.element ?? frame(stage));
    stage.onFrame?.();
    if (!moved && !isFirst) return;
    element.querySelector("h1").focus({ preventScroll: true });
    scrollTo(0, 0);
  }

  function onJob() {
    const gained = app.job.runs.length > known;
    const fresh = draftOf(app);
    const moved = fresh.rotor !== draft.rotor;
    known = app.job.runs.length;
    reviewing = (gained || (reviewing && !moved)) && known > 0 && !app.job.runs.at(-1).set_aside;
    if (moved) draft = fresh;
    if (gained) stage = null; // its figures are those of the run before
    render({ moved });
  }

  function onFrame() {
    const changed = wasRunning !== isRunning();
    wasRunning = isRunning();
    // The measuring stage follows a run by itself, unless that run has just been added.
    if (changed && (reviewing || !stage?.onFrame)) render({ moved: true });
    else stage?.onFrame?.();
  }

  /** Another tab has changed the form: both must show the same. */
  function onStorage() {
    const fresh = draftOf(app);
    if (JSON.stringify(fresh) === JSON.stringify(draft)) return;
    draft = fresh;
    render();
  }

  render();
  return { element, onJob, onFrame, onStorage, looking: () => ({ detail: "sweep" }) };
}
