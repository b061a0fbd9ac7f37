// The face of the meter: the polar plot, and big figures for speed, amplitude and phase.

import { barLine } from "../controls.js";
import { html, onChange, setText } from "../dom.js";
import { bodePlot } from "../drawings/bode.js";
import { loupe, polarPlot, sensorSign, signalName } from "../drawings/polar.js";
import { icon } from "../icons.js";

const BLANK = "–";

export function tachoLight() {
  const element = html("p.lamp");
  const draw = onChange(element, (text) => [
    html("span.bulb", {}, icon(element.classList.contains("on") ? "tick" : "cross")),
    text,
  ]);
  function show(live) {
    element.classList.toggle("on", Boolean(live.tacho));
    const silent = live.state ? "No tacho pulses" : "No signal yet";
    draw(live.tacho ? `Tacho: ${Math.round(live.rpm)} rpm` : silent);
  }
  return { element, show };
}

function figure(label, name) {
  const [value, unit, small] = [html(`span.big.${name}`), html("span.unit"), html("small")];
  const element = html(
    "div.readout",
    {},
    html("span.caption", {}, label),
    html("span.value", {}, value, unit),
    small,
  );
  function show(text, unitText, smallText) {
    element.classList.toggle("blank", !text);
    setText(value, text || BLANK);
    setText(unit, unitText ?? "");
    setText(small, smallText ?? "");
  }
  return { element, show };
}

function sensorRow(job, sensor) {
  const index = job.sensors.indexOf(sensor);
  const amplitude = figure([sensorSign(index), signalName(job, sensor)], "amplitude");
  const phase = figure(`Phase ${job.phase}`, "phase");
  const glass = loupe(index);
  function show(vector, { unit, goal }) {
    amplitude.show(vector?.amplitude_text, vector && unit, vector?.uncertainty_text);
    phase.show(vector?.phase_text, "", job.clock ? vector?.clock_text : "");
    phase.element.hidden = job.overall && !vector?.phase_text;
    glass.show(vector?.uncertainty, goal);
  }
  const parts = [amplitude.element, phase.element, glass.element];
  return { sensor, element: html("div.sensor-row", {}, parts), show };
}

function polarFace(job, earlier) {
  const [plot, legend] = [polarPlot(job), html("p.hint.legend")];
  function show({ vectors = [], unit = job.unit, goal }) {
    const behind = unit === job.unit ? earlier : [];
    plot.show(vectors, behind);
    const parts = [
      vectors.length + behind.length > 0 && `Vibration once a turn, in ${unit}.`,
      behind.length > 0 && "Hollow marks are earlier runs, by number.",
      goal && "Beside the figures, the uncertainty must shrink inside the dashed ring.",
      vectors.length + behind.length > 0 && job.unit_legend && `(${job.unit_legend})`,
    ];
    setText(legend, parts.filter(Boolean).join(" "));
  }
  return { content: [plot.element, legend], show };
}

function bodeFace(job) {
  const plot = bodePlot(job, null, [240, 180]);
  const blank = html("p.hint.blank-plot", {}, "The vibration against speed will show here.");
  function show({ sweep }) {
    blank.hidden = Boolean(sweep);
    plot.show(sweep);
  }
  return { content: [plot.element, blank], show };
}

/** Overall levels have no angle to be drawn at. */
function levelsFace(job, earlier) {
  const element = html("div.stack.tight");
  const draw = onChange(element, (now) => {
    const all = [...earlier, ...now];
    const largest = Math.max(...all.map((level) => level.amplitude)) || 1;
    const line = ({ run, amplitude, amplitude_text: text }) =>
      barLine(
        run ? `Run ${run}` : "This run",
        amplitude / largest,
        `${text} ${job.unit}`,
        run ? "faint" : "plain",
      );
    return job.sensors.map((sensor, index) => {
      const lines = all.filter((level) => level.sensor === sensor).map(line);
      const title = html("h3", {}, sensorSign(index), `Sensor ${sensor}, overall level`);
      return html(
        "div.levels",
        {},
        title,
        lines.length ? lines : html("p.hint", {}, "No run yet."),
      );
    });
  });
  return { content: element, show: ({ vectors = [] }) => draw(vectors) };
}

/**
 * `before` is the number of the run on show: those with a lower one are drawn behind it.
 * `swept` says that it is a coast-down.
 */
export function instrument(job, before, swept) {
  const speed = figure("Speed", "rpm");
  const progress = figure("Averaged", "turns");
  const sensorRows = html("div");
  const earlier = job.runs
    .filter((run) => !run.set_aside && run.number < before)
    .flatMap((run) =>
      run.vectors.map((vector) => ({
        ...vector,
        run: run.number,
        asFound: run.role === "as found",
      })),
    );
  const steadyFace = job.overall && !job.source ? levelsFace : polarFace;
  const face = (swept ? bodeFace : steadyFace)(job, earlier);
  let rows = [];
  const buildRows = onChange(sensorRows, (sensors) => {
    rows = sensors.map((sensor) => sensorRow(job, sensor));
    return rows.map((row) => row.element);
  });

  /** `reading` is a live state of the meter or a stored run; it may be empty. */
  function show(sensors, reading) {
    const { vectors = [], unit = job.unit, rpm, turns, seconds, goal } = reading;
    buildRows(vectors.length ? vectors.map((vector) => vector.sensor) : sensors);
    rows.forEach((row, index) => row.show(vectors[index], { unit, goal: swept ? null : goal }));
    speed.show(
      rpm && rpm.toFixed(0),
      rpm && "rpm",
      swept && rpm && !reading.state ? "the fastest of this run" : "",
    );
    progress.element.hidden = !turns || swept;
    progress.show(String(turns), "turns", turns && `${seconds.toFixed(1)} s`);
    face.show(reading);
  }

  return {
    plot: html("section.card.plot", {}, face.content),
    figures: html(
      "section.card.figures",
      { "aria-label": "Readings" },
      html("div.sensor-row", {}, speed.element, progress.element),
      sensorRows,
    ),
    show,
  };
}
