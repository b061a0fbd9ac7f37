// Choose the view that the address names, and keep it in step with the job file and the meter.
//
// A view is a function of `app` that returns {element, onJob, onFrame, onStorage, looking}; only
// the element is required. Without onJob, it is built afresh when the job changes.

import { showLiveDanger, showLost, showRunDanger } from "./alarm.js";
import { jobPath, request } from "./api.js";
import { keepAwake } from "./awake.js";
import { button, heading, link, note } from "./controls.js";
import { fill, html } from "./dom.js";
import { connect } from "./live.js";
import { address, showBar } from "./shell.js";
import { chime, enableSound } from "./sound.js";
import { applyTheme } from "./theme.js";
import { balanceView } from "./views/balance.js";
import { homeView } from "./views/home.js";
import { reportView } from "./views/report.js";
import { runsView } from "./views/runs.js";
import { setupView } from "./views/setup.js";
import { signalsView } from "./views/signals.js";

const VIEWS = new Map([
  ["setup", setupView],
  ["balance", balanceView],
  ["runs", runsView],
  ["signals", signalsView],
  ["report", reportView],
]);
const IDLE = { task: null, live: {}, failure: null };
const main = document.getElementById("view");

let place = { file: "", tab: "" };
let view = null;
let revision = null;
let opening = null;

const app = {
  workspace: null,
  job: null,
  frame: IDLE,
  /** Take a job as the server returned it, unless the user has moved on to another. */
  setJob(job) {
    if (job.file !== place.file) return;
    const isKnown = job.revision === app.job?.revision && job.source === app.job.source;
    const before = app.job;
    [app.job, revision] = [job, job.revision];
    if (isKnown) return; // building the view again would wipe what is being typed
    announce(before);
    if (view?.onJob) view.onJob();
    else mount(VIEWS.get((place.tab ||= "balance")));
    drawBar();
  },
  go(tab, file = place.file) {
    location.hash = address(file, tab);
  },
  address: (tab) => address(place.file, tab),
};

/** Make heard what has happened to the job since it was as `before`. */
function announce(before) {
  const { job, workspace } = app;
  const danger = job?.danger ?? "";
  const key = `danger ${workspace?.folder}/${place.file}`;
  showRunDanger(key, danger, Boolean(before) && before.danger !== danger);
  const last = job?.runs.at(-1);
  const isNew = before && last?.captured && !before.runs.some((run) => run.time === last.time);
  if (isNew && !danger) chime();
}

function stayAwake() {
  keepAwake(Boolean(app.job) && !document.hidden);
}

function drawBar() {
  const { job } = app;
  const title = job && (job.name || job.file);
  document.title = title ? `${title} – rotorbal` : "rotorbal";
  showBar({
    job: job && { file: job.file, title, simulated: job.simulated },
    tab: place.tab,
    phones: app.workspace?.phones ?? [],
  });
}

function mount(makeView) {
  view = makeView(app);
  fill(main, view.element);
  view.onFrame?.();
}

function showFailure(error) {
  app.job = null;
  const ways = [button("Try again", open, { look: "primary" }), link("All jobs", "#/")];
  const content = [heading("This cannot be opened"), note("error", error.message)];
  mount(() => ({ element: html("div.stack", {}, content, html("div.actions", {}, ways)) }));
}

function placeInAddress() {
  const [, file = "", tab = ""] = location.hash.split("/");
  try {
    return { file: decodeURIComponent(file), tab: VIEWS.has(tab) ? tab : "" };
  } catch {
    return { file: "", tab: "" };
  }
}

async function open() {
  const wanted = (opening = placeInAddress());
  let job = null;
  let failure = null;
  try {
    if (!app.workspace || !wanted.file) app.workspace = await request("GET", "/api/workspace");
    if (!location.hash && app.workspace.first?.exists) wanted.file = app.workspace.first.file;
    if (wanted.file) job = await request("GET", jobPath(wanted.file));
  } catch (error) {
    failure = error;
  }
  if (opening !== wanted) return;
  if (wanted.file !== place.file) app.frame = IDLE;
  [place, opening, app.job, revision] = [wanted, null, job, job?.revision];
  if (job && !place.tab) {
    place.tab = job.runs.length || job.simulated ? "balance" : "setup";
    history.replaceState(null, "", address(place.file, place.tab));
  }
  if (failure) showFailure(failure);
  else mount(job ? VIEWS.get(place.tab) : homeView);
  drawBar();
  announce(null);
  stayAwake();
  main.querySelector("h1")?.focus({ preventScroll: true });
  scrollTo(0, 0);
}

function looking() {
  // A hidden page must not keep the sound card from other programs.
  if (document.hidden) return { job: place.file };
  const wanted = view?.looking?.() ?? {};
  // A real machine can start at any moment, whichever tab is open.
  const watch = wanted.watch || (app.job?.live && !app.job.simulated);
  return { job: place.file, ...wanted, watch: Boolean(watch) };
}

async function onFrame(frame) {
  showLost("");
  document.body.classList.remove("cut-off");
  if (frame.job !== place.file || opening) return;
  if (place.file && frame.revision !== revision) {
    revision = frame.revision;
    try {
      app.setJob(await request("GET", jobPath(frame.job)));
    } catch (error) {
      if (frame.job === place.file) showFailure(error);
    }
  }
  if (frame.job !== place.file) return;
  app.frame = frame;
  // A watch outlasts the wish for it, but a simulated machine that nobody watches is at rest.
  const isAtRest = app.job?.simulated && frame.task?.kind === "watch" && !looking().watch;
  showLiveDanger(isAtRest ? "" : frame.live.danger);
  view?.onFrame?.();
}

function onLost() {
  const again = app.workspace?.phones.length ? " If it was restarted, scan its new code." : "";
  showLiveDanger("");
  showLost(
    "No connection to rotorbal, so nothing here is live. Every finished run is saved. " +
      `Check that it is still running; this page reconnects by itself.${again}`,
  );
  document.body.classList.add("cut-off");
  app.frame = IDLE;
  view?.onFrame?.();
  if (!app.job) revision = null;
}

applyTheme();
// The token has become a cookie by now, and need not stay on show.
history.replaceState(null, "", `/${location.hash}`);
addEventListener("hashchange", open);
addEventListener("storage", () => view?.onStorage?.());
addEventListener("visibilitychange", stayAwake);
for (const touch of ["pointerup", "keydown"]) {
  addEventListener(touch, enableSound);
  addEventListener(touch, stayAwake);
}
await open();
connect({ looking, onFrame, onLost });
