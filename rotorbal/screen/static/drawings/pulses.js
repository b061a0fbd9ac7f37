// The tacho's pulses, with the trigger level and the marks that were found.

import { note, warnings } from "../controls.js";
import { html, onChange, setText } from "../dom.js";
import { chart, extent } from "./chart.js";

const HEIGHT = 190;
// Of the signal's swing, left free above and below it.
const CLEARANCE = 0.12;

function drawing({ curve, level, marks_ms: times }, width) {
  const levels = level === null ? [] : [level];
  const [low, high] = extent([...curve.y, ...levels]);
  const room = CLEARANCE * (high - low || 1);
  const [first, last] = extent([...curve.x, ...times]);
  const aside = (last - first) / 50;
  return chart({
    title: "Tacho pulses",
    width,
    height: HEIGHT,
    x: { range: [first - aside, last + aside], label: "Time, ms" },
    y: { range: [low - room, high + room], label: "Tacho signal" },
    lines: [
      { ...curve, look: "fine.pulses" },
      ...levels.map((y) => ({ x: [first - aside, last + aside], y: [y, y], look: "trigger" })),
      ...levels.map((y) => ({ x: times, y: times.map(() => y), look: "trigger", dots: true })),
    ],
    marks: times.map((x) => ({ x, label: "▼" })),
  });
}

/** With `levelBox`, a press on the picture sets the level in that field. `remarks` are warnings. */
export function pulsesPicture(levelBox) {
  const [plot, summary, remarks] = [html("div.charts"), html("p"), html("div.stack.tight")];
  const problem = html("div");
  const key = html(
    "p.hint",
    {},
    "Dashed: the trigger level. ▼ Where each turn begins, and phase counts from.",
    levelBox && " Press the picture to set the level there.",
  );
  let shown = null;

  function pick(value) {
    const [low, high] = extent(shown.curve.y);
    const step = 10 ** (Math.floor(Math.log10(high - low || 1)) - 2);
    levelBox.value = Number((step * Math.round(value / step)).toPrecision(9));
    levelBox.dispatchEvent(new Event("change", { bubbles: true }));
  }

  // A live picture is replaced between press and release, so its frame takes the press.
  if (levelBox) {
    plot.classList.add("pickable");
    plot.addEventListener("click", (event) => plot.firstChild && pick(plot.firstChild.yAt(event)));
  }
  const draw = onChange(
    plot,
    ({ pulses, width }) => pulses?.curve && width > 0 && drawing(pulses, width),
  );
  const drawRemarks = onChange(remarks, (messages) => warnings(messages ?? []));
  const drawProblem = onChange(problem, (message) => message && note("error", message));

  function show(pulses) {
    shown = pulses;
    draw({ pulses, width: plot.clientWidth });
    key.hidden = !pulses?.curve;
    setText(summary, pulses?.summary ?? "");
    drawProblem(pulses?.problem);
    drawRemarks(pulses?.warnings);
  }

  show(null);
  new ResizeObserver(() => requestAnimationFrame(() => show(shown))).observe(plot);
  return { element: html("div.stack.tight", {}, plot, summary, key, problem), remarks, show };
}
