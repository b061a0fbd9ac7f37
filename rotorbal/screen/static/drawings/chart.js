// A line chart, drawn at its real width so that its text is the same size on any screen.

import { svg } from "../dom.js";
import { roundUp, steps, tickText } from "./geometry.js";

const MARGIN = { left: 50, right: 14, top: 24, bottom: 40 };
const MARK_GAP_PX = 26;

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
 * or moves by more than `jump`. A mark is an upright line, {x, label}.
 */
export function chart({ title, width, height, x, y, lines, marks = [] }) {
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const along =
    ([low, high], from, to) =>
    (value) =>
      Number((from + ((to - from) * (value - low)) / (high - low || 1)).toFixed(1));
  const [toX, toY] = [along(x.range, MARGIN.left, right), along(y.range, bottom, MARGIN.top)];

  function trace(line) {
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
    const hasRoom = at - labelledAt >= Math.max(MARK_GAP_PX, 7.5 * mark.label.length);
    if (hasRoom) labelledAt = at;
    return svg(
      "g.mark",
      {},
      svg("path", { d: `M${at} ${MARGIN.top - 4}V${bottom}` }),
      hasRoom && svg("text", { x: at, y: MARGIN.top - 13 }, mark.label),
    );
  }

  const middle = (MARGIN.top + bottom) / 2;
  return svg(
    "svg.chart",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title },
    ticks(y.range, 6, y.step).map((value) => [
      svg("path.ring", { d: `M${MARGIN.left} ${toY(value)}H${right}` }),
      svg("text.y-tick", { x: MARGIN.left - 6, y: toY(value) }, tickText(value)),
    ]),
    ticks(x.range, width / 70).map((value) => [
      svg("path.tick", { d: `M${toX(value)} ${bottom}v5` }),
      svg("text", { x: toX(value), y: bottom + 14 }, tickText(value)),
    ]),
    svg("path.tick", { d: `M${MARGIN.left} ${MARGIN.top}V${bottom}H${right}` }),
    svg("text", { x: (MARGIN.left + right) / 2, y: height - 8 }, x.label),
    svg("text", { transform: `translate(7 ${middle}) rotate(-90)` }, y.label),
    marks.filter((mark) => mark.x >= x.range[0] && mark.x <= x.range[1]).map(upright),
    lines.map(trace),
  );
}
