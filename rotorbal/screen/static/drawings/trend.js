// A machine's vibration from visit to visit, in one unit.

import { html } from "../dom.js";
import { chart, extent, headroom } from "./chart.js";

const HEIGHT = 200;
const HOUR_S = 3600;

export function day(seconds) {
  return new Date(1000 * seconds).toLocaleDateString(undefined, { dateStyle: "medium" });
}

export function trendChart({ quantity, unit, visits }, width) {
  const times = visits.map((visit) => visit.time_s);
  const [first, last] = extent(times);
  const aside = Math.max((last - first) / 6, last > first ? 0 : HOUR_S);
  const largest = extent(visits.flatMap((visit) => [visit.as_found, visit.after ?? 0]))[1];
  const dots = (key, look) => ({ x: times, y: visits.map((v) => v[key]), look, dots: true });
  // Down at each balancing, and up again until the next visit.
  const course = {
    x: times.flatMap((time) => [time, time]),
    y: visits.flatMap((visit) => [visit.as_found, visit.after ?? visit.as_found]),
    look: "raw",
  };
  const key = (look, name) => html("span", {}, html(`span.spot.${look}`), name);
  return [
    html("p.keys", {}, key("found", "As found"), key("after", "After balancing")),
    chart({
      title: `${quantity} over time, in ${unit}`,
      width,
      height: HEIGHT,
      x: { range: [first - aside, last + aside], label: "Date", at: times, text: day },
      y: { range: [0, headroom(largest)], label: unit },
      lines: [course, dots("as_found", "found"), dots("after", "after")],
    }),
  ];
}
