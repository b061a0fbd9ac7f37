// The first page: start a job, practise, or go on with one.

import { request } from "../api.js";
import {
  button,
  card,
  counted,
  field,
  form,
  heading,
  menu,
  switcher,
  textBox,
  trouble,
} from "../controls.js";
import { html } from "../dom.js";
import { icon } from "../icons.js";
import { entry, jobsCard } from "./machines.js";
import { MASS_UNITS, VIBRATION_UNITS } from "./setup.js";

const IN_INCHES = ["oz", "lb"];
const LAYOUTS = {
  one: { planes: "rotor", sensors: "A" },
  two: { planes: "left, right", sensors: "A, B" },
};

function newJob(app) {
  const { first } = app.workspace;
  const file = first && !first.exists ? first.file : null;
  const name = textBox({ placeholder: "Extractor fan 3", dir: "auto" });
  const planes = textBox({ value: LAYOUTS.two.planes });
  const sensors = textBox({ value: LAYOUTS.two.sensors });
  const readIn = menu(VIBRATION_UNITS, "");
  const suggest = () => (readIn.value = IN_INCHES.includes(massUnit.value) ? "in/s" : "");
  const massUnit = menu(MASS_UNITS, "g", { onchange: suggest });
  readIn.addEventListener("change", () => massUnit.removeEventListener("change", suggest));
  const { element: problem, attempt } = trouble();

  async function create() {
    const details = { file, name: name.value, planes: planes.value, sensors: sensors.value };
    const units = { mass_unit: massUnit.value, vibration_unit: readIn.value || null };
    const made = await request("POST", "/api/jobs", { ...details, ...units });
    app.go("setup", made.file);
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
      html("div.fields", {}, field("Weigh in", massUnit), field("Read in", readIn)),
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

export function homeView(app) {
  const lede = "Measure how it shakes, try a weight, and be told what to fit where.";
  return {
    element: html(
      "div.stack",
      {},
      heading("Balance a rotor", lede),
      html("div.columns", {}, newJob(app), practice(app)),
      jobsCard(app),
    ),
  };
}
