// The first page: start a job, practise, or go on with one.

import { request } from "../api.js";
import { button, card, field, form, heading, switcher, textBox, trouble } from "../controls.js";
import { html } from "../dom.js";
import { icon } from "../icons.js";
import { address } from "../shell.js";

const LAYOUTS = {
  one: { planes: "rotor", sensors: "A" },
  two: { planes: "left, right", sensors: "A, B" },
};

export function counted(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

export function when(time) {
  return new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

function newJob(app) {
  const { first } = app.workspace;
  const file = first && !first.exists ? first.file : null;
  const name = textBox({ placeholder: "Extractor fan 3" });
  const planes = textBox({ value: LAYOUTS.two.planes });
  const sensors = textBox({ value: LAYOUTS.two.sensors });
  const { element: problem, attempt } = trouble();

  async function create() {
    const details = { file, name: name.value, planes: planes.value, sensors: sensors.value };
    app.go("setup", (await request("POST", "/api/jobs", details)).file);
  }

  function lay(layout) {
    planes.value = LAYOUTS[layout].planes;
    sensors.value = LAYOUTS[layout].sensors;
  }

  const choices = [
    ["one", "One plane"],
    ["two", "Two planes"],
  ];
  return card(
    file ? `New job: ${file}` : "New job",
    form(
      () => attempt(create),
      field("Machine", name),
      html(
        "div.field",
        {},
        switcher("Planes", choices, "two", lay),
        html(
          "p.hint",
          {},
          "A plane is a place along the shaft where weights can be fixed. One is enough for a " +
            "thin disc, such as a propeller. A wide or long rotor needs two.",
        ),
      ),
      html("div.fields", {}, field("Plane names", planes), field("Sensor names", sensors)),
      problem,
      html("button.button.primary", {}, "Start the job", icon("next")),
    ),
  );
}

function entry(title, detail) {
  return [html("span", {}, html("strong", {}, title), html("small", {}, detail)), icon("next")];
}

function practice(app) {
  const { element: problem, attempt } = trouble();
  const start = (key) => async () => {
    app.go("balance", (await request("POST", "/api/jobs", { practice: key })).file);
  };
  const rotors = app.workspace.rotors.map(({ key, name, planes, rpm }) =>
    button(entry(name, `${counted(planes, "plane")} · ${rpm} rpm`), () => attempt(start(key)), {
      look: "entry",
    }),
  );
  return card(
    "Practise",
    html("p.hint", {}, "A whole job on a simulated rotor. It needs no hardware."),
    html("div.entries", {}, rotors),
    problem,
  );
}

function jobs({ jobs: all, folder }) {
  const rows = all.map((job) => {
    const state = job.damaged ? "cannot be read" : counted(job.runs, "run");
    const detail = [job.name && job.file, state, when(1000 * job.changed_s)]
      .filter(Boolean)
      .join(" · ");
    return html(
      "a.button.entry",
      { href: address(job.file, "") },
      entry(job.name || job.file, detail),
    );
  });
  return card(
    "Go on with a job",
    html("p.hint", {}, `${all.length ? "Kept" : "None yet. Jobs are kept"} in ${folder}`),
    rows.length > 0 && html("div.entries", {}, rows),
  );
}

export function homeView(app) {
  const lede = "Measure how it shakes, try a weight, and be told what to fit where.";
  return {
    element: html(
      "div.stack",
      {},
      heading("Balance a rotor", lede),
      html("div.columns", {}, newJob(app), practice(app)),
      jobs(app.workspace),
    ),
  };
}
