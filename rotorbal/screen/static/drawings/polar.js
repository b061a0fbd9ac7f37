// The polar plot of the readings, and the magnifier that shows one's uncertainty.

import { fill, onChange, svg } from "../dom.js";
import { dial, roundUp, steps, tickText } from "./geometry.js";

const EDGE = 184;
const SHAPES = [
  "M-6 0a6 6 0 1 0 12 0 6 6 0 1 0-12 0",
  "M-5.5-5.5h11v11h-11z",
  "M0-7.5l7 12h-14z",
  "M0-7.5L7.5 0 0 7.5-7.5 0z",
];
const GOAL = 20;
const LOUPE = 31;

/** Each sensor has a shape, a colour and a dash of its own. */
export function sensorClass(index) {
  return `sensor-${Math.max(0, index) % SHAPES.length}`;
}

function marker(index, [x, y], scale = 1) {
  const d = SHAPES[Math.max(0, index) % SHAPES.length];
  return svg("path.marker", { d, transform: `translate(${x} ${y}) scale(${scale})` });
}

/** A signal that cannot be told to be one sensor's goes by the name of its input. */
export function signalName(job, name) {
  return `${job.sensors.includes(name) ? "Sensor" : "Input"} ${name}`;
}

export function sensorSign(index) {
  const attributes = { viewBox: "-9 -9 18 18", "aria-hidden": "true" };
  return svg(`svg.sign.${sensorClass(index)}`, attributes, marker(index, [0, 0]));
}

function grid({ spoke, label }, { step, rings }) {
  const radii = steps(1, rings + 1, 1).map((ring) => (EDGE * ring) / rings);
  return [
    svg("circle.face", { r: EDGE }),
    radii.slice(0, -1).map((r) => svg("circle.ring", { r })),
    steps(0, 360, 30).map((degrees) => spoke("path.ring", 0, EDGE, degrees)),
    steps(0, 360, 5).map((d) => spoke("path.tick", EDGE, EDGE + (d % 30 ? 3 : 7), d)),
    steps(0, 360, 30).map((d) => label("text.degrees", EDGE + (d % 180 ? 23 : 18), d, `${d}°`)),
    step && radii.map((r, n) => svg("text.range", { x: 4, y: r - 8 }, tickText((n + 1) * step))),
  ];
}

export function polarPlot(job) {
  const angles = dial(job.phase_clockwise);
  const layers = { grid: svg("g"), earlier: svg("g"), now: svg("g") };
  const drawGrid = onChange(layers.grid, (range) => grid(angles, range));
  const drawEarlier = onChange(layers.earlier, ({ earlier, perUnit }) =>
    earlier.map((vector) => earlierPoint(vector, perUnit)),
  );
  let range = { step: 0, rings: 4 };

  function earlierPoint(vector, perUnit) {
    const index = job.sensors.indexOf(vector.sensor);
    const radius = vector.amplitude * perUnit;
    return svg(
      `g.earlier.${sensorClass(index)}`,
      {},
      vector.asFound && angles.spoke("path.stem", 0, radius, vector.phase_deg),
      marker(index, angles.at(radius, vector.phase_deg), 0.8),
      angles.label("text", radius + 14, vector.phase_deg, String(vector.run)),
    );
  }

  function needle(vector, perUnit) {
    const index = job.sensors.indexOf(vector.sensor);
    const [radius, degrees] = [vector.amplitude * perUnit, vector.phase_deg];
    const doubt = Math.min(2 * EDGE, (vector.uncertainty ?? 0) * perUnit);
    // Without phase, all that is known is the ring that the vector ends on.
    if (degrees === null) return svg(`circle.bare.${sensorClass(index)}`, { r: radius });
    const [x, y] = angles.at(radius, degrees);
    const beside = angles.at(19, degrees + (radius > EDGE - 30 ? 115 : 0));
    return svg(
      `g.needle.${sensorClass(index)}`,
      {},
      angles.dot("circle.doubt", radius, degrees, doubt),
      angles.spoke("path.stem", 0, radius, degrees),
      marker(index, [x, y]),
      svg("text", { x: x + beside[0], y: y + beside[1] }, vector.sensor.slice(0, 8)),
    );
  }

  function show(vectors, earlier) {
    const largest = Math.max(0, ...[...vectors, ...earlier].map((vector) => vector.amplitude));
    const full = range.step * range.rings;
    // The range holds still until the vectors outgrow it or are lost in it.
    if (largest > 0 && (largest > 0.98 * full || largest < 0.4 * full)) {
      const step = roundUp((1.1 * largest) / 5);
      range = { step, rings: Math.ceil((1.1 * largest) / step) };
    }
    const perUnit = range.step ? EDGE / (range.step * range.rings) : 0;
    drawGrid(range);
    drawEarlier({ earlier: earlier.filter((vector) => vector.phase_deg !== null), perUnit });
    fill(
      layers.now,
      vectors.map((vector) => needle(vector, perUnit)),
    );
  }

  const attributes = {
    viewBox: "-228 -214 456 428",
    role: "img",
    "aria-label": "Polar plot of the readings that are given in figures beside it",
  };
  return { element: svg("svg.polar", attributes, Object.values(layers)), show };
}

/** The uncertainty as the area of a circle, which just fills the dashed ring at its goal. */
export function loupe(index) {
  const doubt = svg("circle.doubt");
  const element = svg(
    `svg.loupe.${sensorClass(index)}`,
    { viewBox: "-32 -32 64 64", "aria-hidden": "true" },
    svg("circle.face", { r: LOUPE }),
    svg("path.ring", { d: `M${-LOUPE} 0H${LOUPE}M0 ${-LOUPE}V${LOUPE}` }),
    doubt,
    svg("circle.goal", { r: GOAL }),
  );
  function show(uncertainty, goal) {
    const known = uncertainty != null && goal > 0;
    element.classList.toggle("unused", !known);
    doubt.setAttribute("r", known ? Math.min(LOUPE, GOAL * Math.sqrt(uncertainty / goal)) : 0);
  }
  return { element, show };
}
