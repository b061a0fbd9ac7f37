// The folder's jobs by machine, each machine's vibration over time, and the deleted jobs.

import { jobPath, request } from "../api.js";
import { button, card, counted, folded, note, singly, trouble, when } from "../controls.js";
import { fill, html } from "../dom.js";
import { day, trendChart } from "../drawings/trend.js";
import { icon } from "../icons.js";
import { address } from "../shell.js";
import { offerAgain } from "./again.js";

const named = (text) => html("bdi", {}, text);

export function entry(title, ...detail) {
  return [html("span", {}, html("strong", {}, title), html("small", {}, detail)), icon("next")];
}

/** The machine that was worked on last comes first, and of its jobs the latest. */
function byMachine(jobs) {
  const groups = new Map();
  for (const job of jobs) {
    const key = JSON.stringify([job.machine, job.simulated]);
    groups.set(key, [...(groups.get(key) ?? []), job]);
  }
  return [...groups.values()].map((group) => group.sort((a, b) => b.begun_s - a.begun_s));
}

function figures({ unit, visits }) {
  const cells = (tag, texts) =>
    html(
      "tr",
      {},
      texts.map((text) => html(tag, {}, text)),
    );
  return html(
    "table.visits",
    {},
    cells("th", ["Date", `As found, ${unit}`, `After, ${unit}`]),
    visits.map((visit) =>
      cells("td", [
        html("a", { href: address(visit.file, "") }, day(visit.time_s)),
        visit.as_found_text,
        visit.after_text,
      ]),
    ),
  );
}

/** It takes a solve of each job, so it is asked for only when it is unfolded. */
function history(file) {
  const plots = html("div.stack.charts");
  const element = folded("Vibration over time", plots);
  let trends = null;
  let width = 0;

  function draw() {
    if (!trends || !(width = plots.clientWidth)) return;
    const each = trends.map((trend) => [
      html("h4", {}, `${trend.quantity}, at the sensor that reads most`),
      trendChart(trend, width),
      figures(trend),
    ]);
    fill(plots, each.length ? each : html("p.hint", {}, "None of these jobs has a whole run yet."));
  }

  element.addEventListener("toggle", async () => {
    if (!element.open || trends) return;
    fill(plots, html("p.hint", {}, "Reading the jobs…"));
    try {
      trends = await request("GET", jobPath(file, "/trends"));
      draw();
    } catch (error) {
      fill(plots, note("error", error.message));
    }
  });
  const follow = () => plots.clientWidth !== width && requestAnimationFrame(draw);
  new ResizeObserver(follow).observe(plots);
  return element;
}

export function jobsCard(app) {
  const list = html("div.stack");
  const { element: problem, attempt } = trouble();

  async function change(method, path, body) {
    const done = await request(method, path, body);
    app.workspace = await request("GET", "/api/workspace");
    return done;
  }

  function restoreButton({ id, file }, label) {
    const restore = () => change("POST", "/api/restored-jobs", { id }).then(() => draw());
    return button(
      label,
      singly(() => attempt(restore)),
      { "aria-label": `${label}: ${file}` },
    );
  }

  async function remove({ file }) {
    const { id } = await change("DELETE", jobPath(file));
    const undo = restoreButton({ id, file }, "Undo");
    const said = html("p", {}, named(file), " is deleted. Its recordings are kept.");
    draw(note("info", html("div.toolbar", {}, said, undo)));
    undo.focus();
  }

  function row(job) {
    const { file, name } = job;
    const state = job.damaged ? "cannot be read" : counted(job.runs, "run");
    const detail = [name && [named(file), " · "], `${state} · ${when(1000 * job.begun_s)}`];
    const act = (label, action) => button(label, action, { "aria-label": `${label}: ${file}` });
    return html(
      "div.job-row",
      {},
      html("a.button.entry", { href: address(file, "") }, entry(named(name || file), detail)),
      job.reusable && act("Balance again", () => offerAgain(app, file)),
      act(
        "Delete",
        singly(() => attempt(() => remove(job))),
      ),
    );
  }

  function machine(jobs) {
    if (jobs.length === 1) return row(jobs[0]);
    const [{ machine: name, file }] = jobs;
    return html(
      "section.machine.stack.tight",
      {},
      html("h3", {}, named(name), html("small", {}, counted(jobs.length, "job"))),
      jobs.map(row),
      history((jobs.find((job) => !job.damaged) ?? { file }).file),
    );
  }

  function binned(job) {
    const detail = html("small", {}, ` deleted ${when(1000 * job.deleted_s)}`);
    return html(
      "div.toolbar",
      {},
      html("p", {}, named(job.file), detail),
      restoreButton(job, "Restore"),
    );
  }

  function draw(news) {
    const { jobs, deleted, folder } = app.workspace;
    fill(
      list,
      html("p.hint", {}, `${jobs.length ? "Kept" : "None yet. Jobs are kept"} in `, named(folder)),
      news,
      jobs.length > 0 && html("div.entries", {}, byMachine(jobs).map(machine)),
      deleted.length > 0 && folded(`Deleted jobs (${deleted.length})`, deleted.map(binned)),
    );
  }

  draw();
  return card("Go on with a job", problem, list);
}
