// One plane, face on: zero mark, rotation, numbered holes or blades, and the weights where they go.

import { svg } from "../dom.js";
import { apart, dial, steps } from "./geometry.js";

const HALF_WIDTH = 210;
const RIM = 122;
const HOLES = 101;
const BLADE_ROOT = 60;
const NUMBERS = 77;
const SCALE = 141;
const TAGS = 157;
const WEIGHT = 12.5;
const TAG_HEIGHT = 24;
const MOST_NUMBERS = 24;
const SIGNS = {
  fit: "M-6 0H6M0-6V6",
  drill: "M-6 0H6",
  "take-off": "M-4.5-4.5l9 9m0-9l-9 9",
  refill: "M-4.5-4.5l9 9m0-9l-9 9",
  slide: "M-7 0H7M-4-3l-3 3 3 3M4-3l3 3-3 3",
  leave: "M-5 .5l3.5 3.5L5-4",
};

export function sense(clockwise) {
  return clockwise ? "clockwise" : "anticlockwise";
}

/** The sign that stands for an action, in the drawing and in the list beside it. */
export function pieceSign({ action, slides }, attributes = {}) {
  const d = SIGNS[slides ? "slide" : action];
  const shapes = [svg("circle", { r: WEIGHT }), svg("path", { d })];
  return svg(`g.piece.${action}`, attributes, shapes);
}

function blade({ at }, degrees, count) {
  const half = Math.min(13, 110 / count);
  const corners = [
    at(BLADE_ROOT, degrees - 0.8 * half),
    at(RIM - 5, degrees - half),
    at(RIM - 3, degrees),
    at(RIM - 5, degrees + half),
    at(BLADE_ROOT, degrees + 0.8 * half),
  ];
  return svg("polygon.blade", { points: corners.join(" ") });
}

/** The shorter way from where a sliding weight is to where it goes. */
function slidingWay(clockwise, { from_deg: from, angle_deg: to }) {
  const way = apart(from, to);
  const sign = (to - from + 360) % 360 <= 180 ? 1 : -1;
  const along = dial(sign > 0 === clockwise);
  return way > 14 && along.arrow("g.count", HOLES, sign * from, sign * from + way - 8, 9);
}

function holes({ at, dot, label }, plane, pieces) {
  const count = plane.holes_deg.length;
  const every = [1, 2, 5, 10, 20, 50].find((n) => count / n <= MOST_NUMBERS);
  const used = new Set(pieces.map((piece) => piece.hole));
  return plane.holes_deg.map((degrees, index) => {
    const number = index + 1;
    const isBlocked = plane.blocked.includes(number);
    const crowded = [...used].some((hole) => hole && Math.abs(hole - number) < every);
    const numbered = used.has(number) || (index % every === 0 && !crowded);
    return svg(
      `g.hole${isBlocked ? ".blocked" : ""}${used.has(number) ? ".used" : ""}`,
      { "data-hole": number },
      plane.hole_word === "blade"
        ? blade({ at }, degrees, count)
        : dot("circle", HOLES, degrees, Math.min(6, 240 / count)),
      numbered && label("text", NUMBERS, degrees, String(number)),
    );
  });
}

function tagBox({ at }, piece, degrees) {
  const width = 16 + 8.4 * piece.mass_text.length;
  const [x, y] = at(TAGS, degrees);
  const room = HALF_WIDTH - 2 - width / 2;
  return { x: Math.max(-room, Math.min(room, x + (x / TAGS) * (width / 2 - 14))), y, width };
}

function overlap(first, second) {
  const across = Math.abs(first.x - second.x) < (first.width + second.width) / 2 + 3;
  return across && Math.abs(first.y - second.y) < TAG_HEIGHT + 3;
}

/** Put each piece's tag at its angle, then push neighbours apart until they are clear. */
function tagBoxes(angles, pieces) {
  const places = pieces.map((piece) => piece.angle_deg);
  const box = (n) => tagBox(angles, pieces[n], places[n]);
  for (let pass = 0; pass < 60; pass++) {
    for (let i = 0; i < places.length; i++) {
      for (let j = i + 1; j < places.length; j++) {
        if (!overlap(box(i), box(j))) continue;
        const push = apart(places[i], places[j] + 1) >= apart(places[i], places[j] - 1) ? 1 : -1;
        places[i] -= push;
        places[j] += push;
      }
    }
  }
  return pieces.map((_, n) => box(n));
}

function tag({ at }, piece, { x, y, width }) {
  const top = y - TAG_HEIGHT / 2;
  return svg(
    `g.tag.${piece.action}`,
    {},
    svg("path", { d: `M${at(HOLES, piece.angle_deg)}L${x} ${y}` }),
    svg("rect", { x: x - width / 2, y: top, width, height: TAG_HEIGHT, rx: TAG_HEIGHT / 2 }),
    svg("text", { x, y }, piece.mass_text),
  );
}

/** A label of the scale gives way to the tags. */
function scaleLabel(angles, tags, { selector, radius, degrees, text }) {
  const [x, y] = angles.at(radius, degrees);
  const isCovered = tags.some((box) => overlap(box, { x, y, width: 7 * text.length }));
  return !isCovered && angles.label(selector, radius, degrees, text);
}

export function rotorDrawing(job, plane, pieces = []) {
  const angles = dial(job.angles_clockwise);
  const toFit = pieces.filter((piece) => ["fit", "drill"].includes(piece.action));
  const tagged = toFit.length ? toFit : pieces.filter((piece) => piece.action === "leave");
  const tags = tagBoxes(angles, tagged);
  const labels = [
    { selector: "text.zero-name", radius: SCALE + 19, degrees: 0, text: "zero mark" },
    ...steps(0, 360, 30).map((degrees) => ({
      selector: "text",
      radius: SCALE + (degrees % 180 ? 7 : 0),
      degrees,
      text: job.clock ? `${degrees / 30 || 12}:00` : `${degrees}°`,
    })),
  ];
  // Among many holes, a full-size sign would cover its neighbours.
  const size = plane.holes_deg.length > MOST_NUMBERS ? 0.75 : 1;
  const count = plane.holes_deg.length;
  const places = count > 0 && `${count} ${plane.hole_word}${count > 1 ? "s" : ""}`;
  const moved = pieces.filter((piece) => piece.from_deg !== null);
  const reach = Math.min(...toFit.map((piece) => piece.angle_deg));
  const description =
    `Plane ${plane.name}, turning ${sense(job.turns_clockwise)}, with its zero mark at the top. ` +
    `Angles grow ${sense(job.angles_clockwise)}.${places ? ` It has ${places}.` : ""}`;
  return svg(
    "svg.rotor",
    {
      viewBox: `${-HALF_WIDTH} -174 ${2 * HALF_WIDTH} 346`,
      role: "img",
      "aria-label": description,
    },
    svg("circle.disc", { r: RIM }),
    steps(10, 360, 10).map((d) => angles.spoke("path.tick", RIM, RIM + (d % 30 ? 3 : 7), d)),
    labels.map((label) => scaleLabel(angles, tags, label)),
    reach > 12 && reach < 360 && angles.arrow("g.count", RIM, 0, reach, 11),
    svg("path.zero", { d: `M0 ${13 - RIM}l-9-21h18z` }),
    holes(angles, plane, pieces),
    places && svg("text.places", { x: 6 - HALF_WIDTH, y: -160 }, places),
    pieces.some((piece) => piece.slides) && svg("circle.groove", { r: HOLES }),
    moved.map((piece) => slidingWay(job.angles_clockwise, piece)),
    dial(job.turns_clockwise).arrow("g.rotation", 47, -115, 115, 15),
    svg("circle.shaft", { r: 17 }),
    svg("path.tick", { d: "M-6 0H6M0-6V6" }),
    svg("text.rotation-name", { y: 41 }, "rotation"),
    tagged.map((piece, index) => tag(angles, piece, tags[index])),
    pieces.map((piece) =>
      pieceSign(piece, {
        transform: `translate(${angles.at(HOLES, piece.angle_deg)}) scale(${size})`,
      }),
    ),
  );
}
