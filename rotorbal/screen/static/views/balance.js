// Balance: one stage at a time. Fit, measure, look at the run, and on to the next step.

import { jobPath, request } from "../api.js";
import { button, link, note, trouble } from "../controls.js";
import { fill, html } from "../dom.js";
import { icon } from "../icons.js";
import { draftOf } from "../memory.js";
import { fitStage, prepareStage, stopFirst } from "./fit.js";
import { frame } from "./frame.js";
import { showHelp } from "./help.js";
import { measureStage } from "./measure.js";
import { resultStage, setFinished } from "./result.js";
import { reviewStage } from "./review.js";
import { runsTable } from "./runs.js";
import { shakenStage } from "./shaken.js";
import { vitals } from "./vitals.js";

const SIGNS = { done: "tick", alarm: "cross" };
const LIST = new Intl.ListFormat("en-GB");

function stations(all) {
  const station = ({ label, state }, index) =>
    html(
      `li.${state}`,
      { "aria-current": state === "now" && "step" },
      html("span.number", {}, state in SIGNS ? icon(SIGNS[state]) : index + 1),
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
  const toRuns = link("Mend the runs", app.address("runs"), {
    look: waysOut.length ? "plain" : "primary",
  });
  const cure = (tab, label, words) =>
    html("li", {}, html("a", { href: app.address(tab) }, label), words);
  return {
    title: plan.title,
    instruction: note("error", plan.lede),
    warnings: job.warnings,
    details: [
      html(
        "ul.cures",
        {},
        cure("runs", "Under Runs", ", edit a run, or accept a warning that you have looked into."),
        cure("setup", "Under Set up", ", correct how phase and angles are counted."),
        cure("report", "The report", " shows the job as it stands, and Finish ends it there."),
      ),
      stopFirst(job),
      html("p.direction", {}, html("strong", {}, `Angles are ${job.direction}.`)),
      runsTable(app, (repeat) => move({ form: { repeat } })),
    ],
    problem,
    actions: [waysOut.length < 2 && toRuns, waysOut.reverse()],
  };
}

const STAGES = {
  shaken: shakenStage,
  prepare: prepareStage,
  fit: fitStage,
  measure: measureStage,
  review: reviewStage,
  mend: mendStage,
  result: resultStage,
};

function failedStage({ app }, error) {
  return {
    title: "This step cannot be shown",
    instruction: note("error", error.message),
    actions: link("Look at the runs", app.address("runs"), { look: "primary" }),
  };
}

/** What every step has above it: where the job stands, its help, and the way to end it. */
function topOf(app, name, attempt) {
  const { job } = app;
  const isTrial = name === "fit" && job.step.kind === "trial";
  const topic = job.danger || name === "shaken" ? "danger" : isTrial ? "trial" : name;
  const finish = button("Finish", () => attempt(() => setFinished(app, true)), { look: "quiet" });
  const help = button("Help", () => showHelp(topic), { look: "quiet" });
  const goal = name !== "result" && html("p.hint.goal", {}, job.goal);
  const canFinish = job.can_finish && name !== "result";
  const element = html("div.step-top", {}, stations(job.stations), help, canFinish && finish);
  return { element: [element, goal], finish };
}

export function balanceView(app) {
  const element = html("div.stack.step");
  let draft = draftOf(app);
  let known = app.job.runs.length;
  let reviewing = false;
  let stage = null;
  let name = "";
  let top = null;
  let latest = null;
  let wasRunning = false;

  const status = vitals(app);

  // Nobody stops a simulated machine, so it turns only on the step that measures it.
  const isWatching = () => app.job.live && (!app.job.simulated || name === "measure");
  const isRunning = () => app.frame.task?.kind === "run" && app.frame.task.job === app.job.file;
  const planFor = (form) => request("POST", jobPath(app.job.file, "/plan"), form);

  function choose(plan) {
    if (isRunning()) return "measure";
    return reviewing ? "review" : plan.stage;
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
    const answer = await planFor(draft.form).then(
      (plan) => ({ plan }),
      (error) => ({ error }),
    );
    if (turn !== latest) return;
    const isFirst = !stage;
    const { plan, error } = answer;
    const refusal = trouble();
    name = plan ? choose(plan) : "mend";
    stage = plan ? STAGES[name]({ ...shared, plan }) : failedStage(shared, error);
    top = topOf(app, name, refusal.attempt);
    const problem = [stage.problem, refusal.element];
    fill(element, top.element, frame({ ...stage, problem }, status.element));
    showFrame();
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
    else if (stage) showFrame();
  }

  function showFrame() {
    stage.onFrame?.();
    top.finish.disabled = isRunning();
    status.show({ isWatching: isWatching(), atRest: ["fit", "shaken"].includes(name) });
  }

  /** Another tab has changed the form: both must show the same. */
  function onStorage() {
    const fresh = draftOf(app);
    if (JSON.stringify(fresh) === JSON.stringify(draft)) return;
    draft = fresh;
    render();
  }

  render();
  const looking = () => ({ watch: isWatching(), detail: "sweep" });
  return { element, onJob, onFrame, onStorage, looking };
}
