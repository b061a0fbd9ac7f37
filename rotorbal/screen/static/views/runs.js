// Every run of the job, each to be repeated, corrected, set aside or taken back.

import { jobPath, request } from "../api.js";
import { button, card, heading, link, showDialog, table, trouble, warnings } from "../controls.js";
import { fill, html } from "../dom.js";
import { draftOf } from "../memory.js";
import { when } from "./home.js";
import { weightsEditor } from "./weights.js";

export async function setAside(app, number, aside) {
  const path = jobPath(app.job.file, `/runs/${number}`);
  app.setJob(await request("PATCH", path, { set_aside: aside }));
}

/** For a run whose list of weights was not what was really on the rotor. */
function correctWeights(app, run) {
  const { element: problem, attempt } = trouble();
  let { rows } = run;
  async function save() {
    app.setJob(await request("PATCH", jobPath(app.job.file, `/runs/${run.number}`), { rows }));
    dialog.close();
  }
  const dialog = showDialog(
    `The weights of run ${run.number}`,
    weightsEditor(app.job, rows, (edited) => (rows = edited)),
    html("p", {}, `Angles are ${app.job.direction}.`),
    problem,
    html(
      "div.actions.onward",
      {},
      button("Cancel", () => dialog.close()),
      button("Save", () => attempt(save), { look: "primary" }),
    ),
  );
}

function reading(job, vector) {
  const clock = job.clock ? ` (${vector.clock_text})` : "";
  const phase = vector.phase_text && ` at ${vector.phase_text}${clock}`;
  return html(
    "div",
    {},
    `${vector.sensor}: `,
    html("b", {}, `${vector.amplitude_text} ${job.unit}${phase}`),
    html("span.unit", {}, ` ${vector.uncertainty_text}`),
  );
}

/** `repeat` is given the number of the run that the user wants to make again. */
export function runsTable(app, repeat) {
  const { job } = app;
  const { element: problem, attempt } = trouble();

  function row(run) {
    const { number, set_aside: aside } = run;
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
          [!aside && run.role, run.time && when(run.time), !run.captured && "typed"]
            .filter(Boolean)
            .join(", "),
        ),
      ),
      html(
        "td",
        {},
        weights.map((words) => html("div", {}, words)),
        button("Edit", () => correctWeights(app, run), {
          look: "quiet",
          "aria-label": `Edit the weights of run ${number}`,
        }),
      ),
      html(
        "td",
        {},
        run.vectors.map((vector) => reading(job, vector)),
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
            "data-toggles": number,
          }),
        ),
      ),
    ];
    const remarks = [run.note && html("p.hint", {}, run.note), ...warnings(run.warnings)];
    return [
      html(aside ? "tr.aside" : "tr", {}, cells),
      remarks.some(Boolean) &&
        html("tr.remarks", {}, html("td", { colspan: 5 }, html("div.stack.tight", {}, remarks))),
    ];
  }

  const read = job.overall ? "Vibration" : `Vibration and phase ${job.phase}`;
  const header = ["Run", "Weights on the rotor", read, "Speed", "Do"];
  return card("", problem, table(header, job.runs.map(row)));
}

export function runsView(app) {
  const element = html("div.stack");

  function repeat(number) {
    draftOf(app).change({ form: { repeat: number } });
    app.go("balance");
  }

  function onJob() {
    const { job } = app;
    const focused = document.activeElement?.dataset.toggles;
    const lede = `Angles are ${job.direction}. A run that is set aside is kept, but not used.`;
    const csv = link("Runs as CSV", jobPath(job.file, "/report.csv"), { before: "download" });
    const start = link("Make the first", app.address("balance"), { look: "primary" });
    fill(
      element,
      heading("Runs", job.runs.length ? lede : "There is no run yet."),
      job.runs.length > 0 && runsTable(app, repeat),
      html("div.actions", {}, job.runs.length ? csv : start),
    );
    if (focused) element.querySelector(`[data-toggles="${focused}"]`)?.focus();
  }

  onJob();
  return { element, onJob };
}
