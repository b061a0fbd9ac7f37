// The Bode plot: amplitude and phase against speed.

import { html, onChange } from "../dom.js";
import { chart, extent, headroom } from "./chart.js";
import { sensorClass, sensorSign, signalName } from "./polar.js";

const ROLES = { "as-found": "As found", predicted: "Predicted", checked: "Check run" };

/** A curve is told from the others by its role if it has one, and otherwise by its sensor. */
function dressed(job, curve, index) {
  const { role, sensor } = curve;
  if (role) return { ...curve, look: role, name: ROLES[role] };
  const place = job.sensors.includes(sensor) ? job.sensors.indexOf(sensor) : index;
  const name = [sensorSign(place), signalName(job, sensor)];
  return { ...curve, look: sensorClass(place), name };
}

function charts(job, sweep, width, [upper, lower]) {
  const curves = sweep.curves.map((curve, index) => dressed(job, curve, index));
  const [slowest, fastest] = extent(sweep.rpm);
  const x = { range: [0.97 * slowest, 1.02 * fastest], label: "Speed, rpm" };
  const marks = sweep.critical_rpm.map((rpm) => ({ x: rpm, label: rpm.toFixed(0) }));
  const against = (title, height, y, key, jump) => {
    const line = (curve) => ({ x: sweep.rpm, y: curve[key], look: `dashed.${curve.look}`, jump });
    return chart({
      title: `${title} against speed`,
      width,
      height,
      x,
      y,
      lines: curves.map(line),
      marks,
    });
  };
  const largest = extent(curves.flatMap((curve) => curve.amplitude))[1];
  const phase = { range: [0, 360], step: 90, label: `Phase ${job.phase}, °` };
  const key = ({ look, name }) => html("span", {}, html(`span.key.${look}`), name);
  return [
    html("p.keys", {}, curves.map(key)),
    against("Amplitude", upper, { range: [0, headroom(largest)], label: sweep.unit }, "amplitude"),
    against("Phase", lower, phase, "phase_deg", 180),
  ];
}

/** It is drawn again when its width changes. `heights` are those of its two charts, in pixels. */
export function bodePlot(job, first = null, heights = [260, 200]) {
  const element = html("div.stack.tight.charts.bode");
  const draw = onChange(
    element,
    ({ sweep, width }) => sweep && width > 0 && charts(job, sweep, width, heights),
  );
  let shown = first;
  function show(sweep) {
    draw({ sweep: (shown = sweep), width: element.clientWidth });
  }
  // Drawing changes the height, which an observer must not do while it is being called.
  new ResizeObserver(() => requestAnimationFrame(() => show(shown))).observe(element);
  return { element, show };
}
