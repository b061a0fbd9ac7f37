// Every run of the job, each to be repeated, corrected, set aside or deleted.

import { jobPath, request } from "../api.js";
import { button, card, heading, link, note, singly, table, trouble, when } from "../controls.js";
import { fill, html } from "../dom.js";
import { draftOf } from "../memory.js";
import { correctWeights, editRun, mend, recordOf, remeasure } from "./mending.js";

export async function setAside(app, number, aside) {
  const path = jobPath(app.job.file, `/runs/${number}`);
  app.setJob(await request("PATCH", path, { set_aside: aside }));
}

function reading(job, vector) {
  const clock = job.clock ? ` (${vector.clock_text})` : "";
  const phase = vector.phase_text && ` at ${vector.phase_text}${clock}`;
  return html(
    "div",
    {},
    html("bdi", {}, vector.sensor),
    ": ",
    html("b", {}, `${vector.amplitude_text} ${job.unit}${phase}`),
    html("span.unit", {}, ` ${vector.uncertainty_text}`),
  );
}

/** `repeat` is given the number of the run that the user wants to make again. */
export function runsTable(app, repeat) {
  const { job } = app;
  const { element: problem, attempt } = trouble();

  function warning({ number }, { code, message, accepted, can_accept: canAccept }) {
    const label = accepted ? "Count it again" : "Accept as harmless";
    const flip = () =>
      mend(app, job, "PUT", `/runs/${number}/accepted`, { code, accepted: !accepted });
    const choice = button(label, () => attempt(flip), {
      "aria-label": `${label}: ${code} in run ${number}`,
      "data-focus": `${code} ${number}`,
      title: !accepted && "Only if you have looked into it. It stays in the report.",
    });
    const words = html("p", {}, !accepted && html("strong", {}, "Warning. "), message);
    return note(accepted ? "info" : "warning", html("div.toolbar", {}, words, canAccept && choice));
  }

  function row(run) {
    const { number, set_aside: aside } = run;
    const record = recordOf(job, run);
    const quiet = (label, name, open) =>
      button(label, () => open(app, run), {
        look: "quiet",
        "aria-label": name,
        "data-focus": name,
      });
    const remove = () => mend(app, job, "POST", `/runs/${number}/delete`);
    const toggle = aside ? "Take back" : "Set aside";
    const weights = run.weights.length ? run.weights : ["No weight added"];
    const cells = [
      html(
        "th",
        { scope: "row" },
        `Run ${number} `,
        aside && html("span.badge", {}, "Set aside"),
        html(
          "small",
          {},
          [!aside && run.role, !record.measured && "typed"].filter(Boolean).join(", "),
        ),
        run.time && html("small", {}, when(run.time)),
      ),
      html(
        "td",
        {},
        weights.map((words) => html("div", {}, words)),
        quiet("Edit the weights", `Edit the weights of run ${number}`, correctWeights),
      ),
      html(
        "td",
        {},
        run.vectors.map((vector) => reading(job, vector)),
        run.captured && quiet("Remeasure", `Remeasure run ${number}`, remeasure),
        " ",
        record.measured
          ? quiet("Note", `Note on run ${number}`, editRun)
          : quiet("Edit", `Edit run ${number}`, editRun),
      ),
      html(
        "td",
        {},
        run.rpm && `${run.rpm.toFixed(0)} rpm`,
        run.swept && html("small", {}, run.swept),
      ),
      html(
        "td",
        {},
        html(
          "div.actions",
          {},
          button("Repeat", () => repeat(number), { "aria-label": `Repeat run ${number}` }),
          button(toggle, () => attempt(() => setAside(app, number, !aside)), {
            "aria-label": `${toggle} run ${number}`,
            "data-focus": `aside ${number}`,
          }),
          button(
            "Delete",
            singly(() => attempt(remove)),
            { "aria-label": `Delete run ${number}` },
          ),
        ),
      ),
    ];
    const remarks = [
      record.measured && html("p.hint.origin", {}, `From ${record.origin}`),
      run.note && html("p.hint", {}, html("bdi", {}, run.note)),
      ...record.warnings.map((each) => warning(run, each)),
    ];
    return [
      html(aside ? "tr.aside" : "tr", {}, cells),
      remarks.some(Boolean) &&
        html("tr.remarks", {}, html("td", { colspan: 5 }, html("div.stack.tight", {}, remarks))),
    ];
  }

  const read = job.overall ? "Vibration" : `Vibration and phase ${job.phase}`;
  const header = ["Run", "Weights on the rotor", read, "Speed", "Do"];
  const legend = job.unit_legend;
  return [
    job.runs.length > 0 &&
      card("", problem, table(header, job.runs.map(row)), legend && html("p.hint", {}, legend)),
    job.records.deleted.length > 0 && deletedRuns(app),
  ];
}

function deletedRuns(app) {
  const { job } = app;
  const { element: problem, attempt } = trouble();

  function row({ id, time, weights, readings, origin }) {
    const restore = () => mend(app, job, "POST", `/deleted-runs/${id}/restore`);
    const lines = [readings.join("; "), weights.join("; ") || "No weight added"];
    return html(
      "div.toolbar",
      {},
      html(
        "div.origin",
        {},
        lines.map((line) => html("p", {}, line)),
        html("p.hint", {}, [time && when(time), origin].filter(Boolean).join(", ")),
      ),
      button(
        "Restore",
        singly(() => attempt(restore)),
        { "data-focus": `restore-${id}` },
      ),
    );
  }

  const lede = "They count for nothing. Deleting a run takes no weight off the rotor.";
  return card("Deleted runs", html("p.hint", {}, lede), problem, job.records.deleted.map(row));
}

export function runsView(app) {
  const element = html("div.stack");
  let deleted = null;

  function repeat(number) {
    draftOf(app).change({ form: { repeat: number } });
    app.go("balance");
  }

  function onJob() {
    const { job } = app;
    const focused = document.activeElement?.dataset.focus;
    const lede = `Angles are ${job.direction}. A run that is set aside is kept, but not used.`;
    const csv = link("Runs as CSV", jobPath(job.file, "/report.csv"), { before: "download" });
    const start = link("Make the first", app.address("balance"), { look: "primary" });
    fill(
      element,
      heading("Runs", job.runs.length ? lede : "There is no run yet."),
      runsTable(app, repeat),
      html("div.actions", {}, job.runs.length ? csv : start),
    );
    // The way back from a deletion is offered at once.
    const gone = deleted && job.records.deleted.find(({ id }) => !deleted.includes(id));
    deleted = job.records.deleted.map(({ id }) => id);
    const next = gone ? `restore-${gone.id}` : focused;
    element.querySelector(`[data-focus="${CSS.escape(next)}"]`)?.focus();
  }

  onJob();
  return { element, onJob };
}
