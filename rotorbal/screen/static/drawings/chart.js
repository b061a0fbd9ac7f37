// A line chart, drawn at its real width so that its text is the same size on any screen.

import { svg } from "../dom.js";
import { roundUp, steps, tickText } from "./geometry.js";

const MARGIN = { left: 50, right: 14, top: 24, bottom: 40 };
const MARK_GAP_PX = 26;
const LETTER_PX = 7.5;

export function extent(values) {
  return values.reduce(
    ([low, high], v) => [Math.min(low, v), Math.max(high, v)],
    [Infinity, -Infinity],
  );
}

/** Return a round value above `value`, coarse enough that a live chart's scale holds still. */
export function headroom(value) {
  if (!(value > 0)) return 1;
  const step = roundUp(value / 4);
  return step * Math.ceil((1.02 * value) / step);
}

function ticks([low, high], count, step = roundUp((high - low) / count)) {
  return steps(Math.ceil(low / step - 1e-9), high / step + 1e-9, 1).map((n) => n * step);
}

/**
 * `x` and `y` are {range, label, step}. A line is {x, y, look, jump}: it breaks where y is null
 * or moves by more than `jump`; with `dots` it is only its points. A mark is an upright line,
 * {x, label}. `x` may bring its own ticks: `at` these values, in the words of `text(value)`.
 * The chart's `yAt(event)` is the value under a pointer.
 */
export function chart({ title, width, height, x, y, lines, marks = [] }) {
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const along =
    ([low, high], from, to) =>
    (value) =>
      Number((from + ((to - from) * (value - low)) / (high - low || 1)).toFixed(1));
  const [toX, toY] = [along(x.range, MARGIN.left, right), along(y.range, bottom, MARGIN.top)];

  function trace(line) {
    if (line.dots) {
      const dot = (value, n) =>
        value !== null && svg("circle", { cx: toX(line.x[n]), cy: toY(value), r: 4 });
      return svg(`g.dots.${line.look}`, {}, line.y.map(dot));
    }
    const moves = line.y.map((value, n) => {
      if (value === null) return "";
      const before = line.y[n - 1] ?? null;
      const joined = before !== null && !(Math.abs(value - before) > line.jump);
      return `${joined ? "L" : "M"}${toX(line.x[n])} ${toY(value)}`;
    });
    return svg(`path.trace.${line.look}`, { d: moves.join("") });
  }

  let labelledAt = -Infinity;
  function upright(mark) {
    const at = toX(mark.x);
    const hasRoom = at - labelledAt >= Math.max(MARK_GAP_PX, LETTER_PX * mark.label.length);
    if (hasRoom) labelledAt = at;
    return svg(
      "g.mark",
      {},
      svg("path", { d: `M${at} ${MARGIN.top - 4}V${bottom}` }),
      hasRoom && svg("text", { x: at, y: MARGIN.top - 13 }, mark.label),
    );
  }

  let tickedAt = -Infinity;
  function xTick(value) {
    const [at, text] = [toX(value), (x.text ?? tickText)(value)];
    const hasRoom = at - tickedAt >= LETTER_PX * text.length;
    if (hasRoom) tickedAt = at;
    return [
      svg("path.tick", { d: `M${at} ${bottom}v5` }),
      hasRoom && svg("text", { x: at, y: bottom + 14 }, text),
    ];
  }

  function yAt({ clientY }) {
    const box = element.getBoundingClientRect();
    const share = (bottom - ((clientY - box.top) * height) / box.height) / (bottom - MARGIN.top);
    return y.range[0] + Math.max(0, Math.min(1, share)) * (y.range[1] - y.range[0]);
  }

  const middle = (MARGIN.top + bottom) / 2;
  const element = svg(
    "svg.chart",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title },
    ticks(y.range, 6, y.step).map((value) => [
      svg("path.ring", { d: `M${MARGIN.left} ${toY(value)}H${right}` }),
      svg("text.y-tick", { x: MARGIN.left - 6, y: toY(value) }, tickText(value)),
    ]),
    (x.at ?? ticks(x.range, width / 70)).map(xTick),
    svg("path.tick", { d: `M${MARGIN.left} ${MARGIN.top}V${bottom}H${right}` }),
    svg("text", { x: (MARGIN.left + right) / 2, y: height - 8 }, x.label),
    svg("text", { transform: `translate(7 ${middle}) rotate(-90)` }, y.label),
    marks.filter((mark) => mark.x >= x.range[0] && mark.x <= x.range[1]).map(upright),
    lines.map(trace),
  );
  return Object.assign(element, { yAt });
}
