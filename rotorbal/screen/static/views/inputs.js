// The source and its inputs, with live level bars and the tacho light.

import { request } from "../api.js";
import {
  bar,
  button,
  card,
  field,
  folded,
  menu,
  note,
  options,
  unfoldNamed,
  warnings,
} from "../controls.js";
import { fill, html, onChange, setText } from "../dom.js";
import { pulsesPicture } from "../drawings/pulses.js";
import { recall, remember } from "../memory.js";
import { tachoLight } from "./instrument.js";
import { readingControl, TRIGGER } from "./reading-fields.js";

const NO_SOURCE = ["", "None: typed values or recordings"];
// A bar spans this many decibels below full scale.
const BAR_DB = 60;

function levelBars() {
  const element = html("div.levels");
  let rows = [];
  const build = onChange(element, (inputs) => {
    rows = inputs.map((name) => ({
      name,
      role: html("small"),
      gauge: bar(0),
      value: html("span.figure"),
      most: 0,
    }));
    return rows.map((row) =>
      html("div.level", {}, html("span", {}, row.name, row.role), row.gauge, row.value),
    );
  });

  function show(live) {
    build(live.inputs ?? []);
    rows.forEach((row, index) => {
      const level = live.levels?.[index];
      // An input without a known range is shown against its own largest swing.
      row.most = Math.max(row.most, level?.peak ?? 0);
      const known = level?.share != null;
      const clips = Boolean(level?.too_loud);
      const relative = (0.8 * (level?.peak ?? 0)) / (row.most || 1);
      row.gauge.show(known ? 1 + (20 * Math.log10(level.share)) / BAR_DB : relative);
      row.gauge.classList.toggle("bad", clips);
      setText(row.value, clips ? "Too loud" : (level?.text ?? "–"));
      const role = level?.role ?? "";
      setText(row.role, [row.name, `sensor ${row.name}`].includes(role) ? "" : role);
    });
  }
  return { element, show };
}

function sourceMenu(app, settings) {
  const control = menu([NO_SOURCE], "");
  const problem = html("div");
  const element = settings.bound(["setup", "source"], "Source", control);

  async function search() {
    const found = await request("GET", "/api/sources").catch((error) => ({
      groups: {},
      problem: error.message,
    }));
    const groups = Object.entries(found.groups).map(([label, sources]) =>
      html("optgroup", { label }, options(Object.entries(sources))),
    );
    fill(control, options([NO_SOURCE]), groups);
    fill(problem, found.problem && note("info", found.problem));
    settings.refresh();
  }

  search();
  return [html("div.beside", {}, element, button("Look again", search)), problem];
}

/** Each sensor's input, or "" for all while the meter is left to choose. */
function wiredInputs(job) {
  const { channels } = job.fields.setup;
  return job.sensors.map((_, index) => channels[index % channels.length] ?? "");
}

function triggerFold(app, settings) {
  const controls = Object.fromEntries(TRIGGER.map((key) => [key, readingControl(app.job, key)]));
  const picture = pulsesPicture(controls.tacho_level.control);
  const fields = Object.entries(controls).map(([key, { label, control }]) =>
    settings.bound(["setup", key], label, control),
  );
  const element = folded("Tacho pulses", picture.element, html("div.fields", {}, fields));
  element.open = Boolean(recall("pulses"));
  element.addEventListener("toggle", () => remember("pulses", element.open));
  return { element, show: (live) => picture.show(live.signal?.pulses) };
}

export function inputsCard(app, settings) {
  const [light, levels] = [tachoLight(), levelBars()];
  const [wiring, remarks] = [html("div.stack"), html("div.stack.tight")];
  const trigger = triggerFold(app, settings);
  const tacho = menu([], "");
  let problem = "";

  function wire(index, input) {
    const heard = app.frame.live.channels ?? [];
    const inputs = wiredInputs(app.job).map((now, n) => now || heard[n] || input);
    inputs[index] = input;
    settings.save(["setup", "channels"], input ? inputs : []).then(
      () => (problem = ""),
      (error) => (problem = error.message),
    );
  }

  const tachoField = settings.bound(["setup", "tacho"], "Tacho input", tacho);
  const drawWiring = onChange(wiring, ({ inputs, sensors, wired }) => {
    const named = (names) => [...new Set(names)].filter(Boolean).map((name) => [name, name]);
    fill(tacho, options([["", "Automatic"], ...named(inputs), ["none", "No tacho"]]));
    settings.refresh();
    const choices = [["", "Automatic"], ...named([...inputs, ...wired])];
    const sensorMenu = (sensor, index) => {
      const onchange = (event) => wire(index, event.target.value);
      return field(`Sensor ${sensor} input`, menu(choices, wired[index], { onchange }));
    };
    return html("div.fields", {}, tachoField, sensors.map(sensorMenu));
  });

  const drawRemarks = onChange(remarks, ({ busy, inTurn, cause, waiting, opening, messages }) => [
    busy && note("info", "The meter is busy with another job or measurement."),
    cause && note(waiting ? "info" : "error", cause),
    opening && note("info", opening),
    inTurn &&
      note(
        "info",
        "The sensors share an input, so each run is read one sensor at a time. " +
          "You will be told when to swap the plug.",
      ),
    warnings(messages),
  ]);

  const liveParts = html("div.stack", {}, light.element, levels.element, remarks, wiring);
  const foreign = html("div");
  const drawForeign = onChange(
    foreign,
    (source) =>
      source &&
      note(
        "warning",
        `The job file names the source ${source}, which the screen does not open on a file's word. To use it, start rotorbal ui with --source.`,
      ),
  );
  let [inputs, unfoldedFor] = [[], ""];
  function show() {
    const { job, frame } = app;
    const { live, task } = frame;
    const wired = wiredInputs(job);
    inputs = live.inputs ?? inputs;
    liveParts.hidden = !job.source;
    drawForeign(job.fields.foreign_source);
    light.show(live);
    levels.show(live);
    trigger.show(live);
    drawWiring({ inputs, sensors: job.sensors, wired });
    drawRemarks({
      busy: Boolean(task) && task.job !== job.file,
      inTurn: Boolean(live.in_turn),
      cause: problem || live.problem,
      waiting: !problem && live.state === "waiting",
      opening: live.waiting,
      messages: live.warnings ?? [],
    });
    // The meter's own remarks come and go as the machine starts, and are not worth a jump.
    const refusal = live.state ? "" : live.problem;
    if (refusal !== unfoldedFor) unfoldNamed(element, refusal);
    unfoldedFor = refusal;
  }

  const automatic = { placeholder: "automatic" };
  const element = card(
    "Source and inputs",
    html(
      "p.hint",
      {},
      "With the machine running and its guards closed, each sensor's bar should move " +
        "and the tacho light should come on.",
    ),
    sourceMenu(app, settings),
    foreign,
    liveParts,
    trigger.element,
    folded(
      "More about the source",
      html(
        "div.fields",
        {},
        settings.number(["setup", "rate_hz"], "Sample rate", { unit: "Hz", ...automatic }),
        settings.number(["setup", "inputs"], "Inputs to open", automatic),
        settings.number(["setup", "baud"], "Baud rate", automatic),
        settings.number(["setup", "wait_s"], "Time to start", {
          unit: "s",
          ...automatic,
          hint: "For a serial board's first samples and tacho marks.",
        }),
        settings.number(["setup", "time_limit_s"], "Longest wait", {
          unit: "s",
          ...automatic,
          hint: "For a steady reading, once samples come.",
        }),
        settings.number(["setup", "rpm_hint"], "Speed to expect", { unit: "rpm" }),
        settings.number(["setup", "at_rpm"], "Read at speed", { unit: "rpm" }),
      ),
    ),
  );
  const looking = () => ({
    watch: Boolean(app.job.source),
    detail: trigger.element.open ? "signal" : null,
  });
  return { element, show, looking };
}
