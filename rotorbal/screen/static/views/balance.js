// Balance: one stage at a time. Fit, measure, look at the run, and on to the next step.

import { jobPath, request } from "../api.js";
import { button, heading, link, note, warnings } from "../controls.js";
import { fill, html } from "../dom.js";
import { icon } from "../icons.js";
import { draftOf } from "../memory.js";
import { fitStage, nothingToChange, stopFirst } from "./fit.js";
import { measureStage } from "./measure.js";

import { resultStage } from "./result.js";
import { reviewStage } from "./review.js";
import { runsTable } from "./runs.js";

/** The job file knows nothing of a correction until its check run is made, but the page does. */
function stations({ stations: stored, step }, isMeasuring) {
  const at = stored.findIndex((each) => each.state === "now");
  const moved = isMeasuring && step.kind === "correct" ? { [at]: "done", [at + 1]: "now" } : {};
  const all = stored.map((each, index) => ({ ...each, state: moved[index] ?? each.state }));
  const station = ({ label, state }, index) =>
    html(
      `li.${state}`,
      { "aria-current": state === "now" && "step" },
      html("span.number", {}, state === "done" ? icon("tick") : index + 1),
      html("span.label", {}, label),
    );
  return html("ol.stations", { "aria-label": "Steps" }, all.map(station));
}

function stuckStage({ app, move }) {
  return {
    element: [
      heading("A run needs another look", "Repeat the run that is at fault, or set it aside."),
      note("error", app.job.step.message),
      runsTable(app, (repeat) => move({ wish: { repeat } })),
    ],
  };
}

/** The runs fit a slip better than they fit the list, so the trim is probably wrong. */
function suspectStage({ app, move }) {
  const anyway = () => move({ wish: { trim_anyway: true }, stage: "fit" });
  return {
    element: [
      heading(
        "Fit nothing yet: check the weights",
        "Compare the rotor with the list. Edit a run's weights, repeat it, or set it aside.",
      ),
      warnings(app.job.answer.warnings),
      stopFirst(app.job),
      html("p.direction", {}, html("strong", {}, `Angles are ${app.job.direction}.`)),
      runsTable(app, (repeat) => move({ wish: { repeat } })),
      html("div.actions", {}, button("The list is right: go on all the same", anyway)),
    ],
  };
}

function failedStage({ app }, error) {
  const ways = html("div.actions", {}, link("Look at the runs", app.address("runs")));
  return { element: [heading("This step cannot be shown"), note("error", error.message), ways] };
}

export function balanceView(app) {
  const element = html("div.stack");
  let draft = draftOf(app);
  let known = app.job.runs.length;
  let reviewing = false;
  let stage = null;
  let latest = null;
  let wasRunning = false;

  const isRunning = () => app.frame.task?.kind === "run" && app.frame.task.job === app.job.file;
  const planFor = (wish) => request("POST", jobPath(app.job.file, "/plan"), wish);

  function choose(plan) {
    const { kind } = app.job.step;
    const { repeat, trim_anyway } = draft.wish;
    if (isRunning()) return measureStage;
    if (reviewing) return reviewStage;
    if (kind === "stuck" && !repeat) return stuckStage;
    if (app.job.answer?.suspect && kind !== "check" && !repeat && !trim_anyway) return suspectStage;
    if (kind === "done" && !repeat && !trim_anyway) return resultStage;
    if (plan.problem || draft.stage === "fit") return fitStage;
    const onlyMeasuring = app.job.runs.length > 0 && nothingToChange(plan);
    const fits = !repeat && ["correct", "trim", "done"].includes(kind);
    return draft.stage === "measure" || (onlyMeasuring && !fits) ? measureStage : fitStage;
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
    const shared = { app, draft, move, planFor };
    let next;
    try {
      const plan = await planFor(draft.wish);
      next = () => choose(plan)({ ...shared, plan });
    } catch (error) {
      next = () => failedStage(shared, error);
    }
    if (turn !== latest) return;
    const isFirst = !stage;
    stage = next();
    fill(element, stations(app.job, stage.onFrame && !draft.wish.repeat), stage.element);
    stage.onFrame?.();
    if (!moved && !isFirst) return;
    element.querySelector("h1").focus({ preventScroll: true });
    scrollTo(0, 0);
  }

  function onJob() {
    const gained = app.job.runs.length > known;
    const fresh = draftOf(app);
    const moved = fresh.runs !== draft.runs;
    known = app.job.runs.length;
    reviewing = (reviewing || gained) && known > 0 && !app.job.runs.at(-1).set_aside;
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

  /** Another tab has changed the draft: both must show the same weights. */
  function onStorage() {
    const fresh = draftOf(app);
    if (JSON.stringify(fresh) === JSON.stringify(draft)) return;
    draft = fresh;
    render();
  }

  render();
  return { element, onJob, onFrame, onStorage };
}
