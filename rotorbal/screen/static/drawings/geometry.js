// Dials have their zero at the top. On a screen, y points down.

import { svg } from "../dom.js";

/** Return the helpers for a dial on which angles grow clockwise, or the other way. */
export function dial(clockwise) {
  function at(radius, degrees) {
    const radians = (degrees * Math.PI) / 180;
    const x = (clockwise ? 1 : -1) * radius * Math.sin(radians);
    return [x, -radius * Math.cos(radians)].map((value) => Number(value.toFixed(2)));
  }

  function spoke(selector, from, to, degrees) {
    return svg(selector, { d: `M${at(from, degrees)}L${at(to, degrees)}` });
  }

  function label(selector, radius, degrees, text) {
    const [x, y] = at(radius, degrees);
    return svg(selector, { x, y }, text);
  }

  function dot(selector, radius, degrees, r) {
    const [cx, cy] = at(radius, degrees);
    return svg(selector, { cx, cy, r });
  }

  /** An arc towards growing angles, with a head `size` long whose tip is at `to`. */
  function arrow(selector, radius, from, to, size) {
    const neck = to - (size / radius) * (180 / Math.PI);
    const flags = `${neck - from > 180 ? 1 : 0} ${clockwise ? 1 : 0}`;
    const arc = `M${at(radius, from)}A${radius} ${radius} 0 ${flags} ${at(radius, neck)}`;
    const head = [at(radius, to), at(radius + size / 2, neck), at(radius - size / 2, neck)];
    return svg(selector, {}, svg("path", { d: arc }), svg("polygon", { points: head.join(" ") }));
  }

  return { at, spoke, label, dot, arrow };
}

export function steps(from, below, step) {
  return Array.from({ length: Math.ceil((below - from) / step) }, (_, n) => from + n * step);
}

/** Return the first of 1, 2, 5, 10, 20... that is at least `value`. */
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= value * (1 - 1e-9));
}

export function tickText(value) {
  return String(Number(value.toPrecision(6)));
}

export function apart(firstDeg, secondDeg) {
  return Math.abs(((((firstDeg - secondDeg) % 360) + 540) % 360) - 180);
}
