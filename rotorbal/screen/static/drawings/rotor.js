// One plane, face on: zero mark, rotation, numbered holes, and the weights where they go.

import { svg } from "../dom.js";
import { apart, dial, steps } from "./geometry.js";

const RIM = 122;
const HOLES = 101;
const NUMBERS = 77;
const SCALE = 141;
const TAGS = 157;
const WEIGHT = 12.5;
// Two tags closer than this would overlap.
const TAG_GAP_DEG = 27;
const MOST_NUMBERS = 24;
const SIGNS = {
  fit: "M-6 0H6M0-6V6",
  remove: "M-6 0H6",
  off: "M-4.5-4.5l9 9m0-9l-9 9",
  refill: "M-4.5-4.5l9 9m0-9l-9 9",
  stays: "M-5 .5l3.5 3.5L5-4",
};

export function sense(clockwise) {
  return clockwise ? "clockwise" : "anticlockwise";
}

/** The sign that stands for an action, in the drawing and in the list beside it. */
export function pieceSign(action, attributes = {}) {
  const shapes = [svg("circle", { r: WEIGHT }), svg("path", { d: SIGNS[action] })];
  return svg(`g.piece.${action}`, attributes, shapes);
}

function holes({ dot, label }, plane, pieces) {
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
      dot("circle", HOLES, degrees, Math.min(6, 240 / count)),
      numbered && label("text", NUMBERS, degrees, String(number)),
    );
  });
}

/** Return an angle for each piece's tag: its own, unless a neighbour's is in the way. */
function tagAngles(pieces) {
  const angles = pieces.map((piece) => piece.angle_deg);
  for (let pass = 0; pass < 60; pass++) {
    for (let i = 0; i < angles.length; i++) {
      for (let j = i + 1; j < angles.length; j++) {
        if (apart(angles[i], angles[j]) >= TAG_GAP_DEG) continue;
        const push = apart(angles[i], angles[j] + 1) >= apart(angles[i], angles[j] - 1) ? 1 : -1;
        angles[i] -= push;
        angles[j] += push;
      }
    }
  }
  return angles;
}

function tag({ at }, piece, degrees) {
  const width = 16 + 8.4 * piece.mass_text.length;
  const [x, y] = at(TAGS, degrees);
  const centre = [x + (x / TAGS) * (width / 2 - 14), y];
  const [edge, end] = [at(HOLES, piece.angle_deg), centre];
  return svg(
    `g.tag.${piece.action}`,
    {},
    svg("path", { d: `M${edge}L${end}` }),
    svg("rect", { x: centre[0] - width / 2, y: y - 12, width, height: 24, rx: 12 }),
    svg("text", { x: centre[0], y }, piece.mass_text),
  );
}

export function rotorDrawing(job, plane, pieces = []) {
  const angles = dial(job.angles_clockwise);
  const toFit = pieces.filter((piece) => ["fit", "remove"].includes(piece.action));
  const tagged = toFit.length ? toFit : pieces.filter((piece) => piece.action === "stays");
  const tagsDeg = tagAngles(tagged);
  const reach = Math.min(...toFit.map((piece) => piece.angle_deg));
  const description =
    `Plane ${plane.name}, turning ${sense(job.turns_clockwise)}, with its zero mark at the top. ` +
    `Angles grow ${sense(job.angles_clockwise)}.`;
  return svg(
    "svg.rotor",
    { viewBox: "-215 -176 430 352", role: "img", "aria-label": description },
    svg("circle.disc", { r: RIM }),
    steps(10, 360, 10).map((d) => angles.spoke("path.tick", RIM, RIM + (d % 30 ? 3 : 7), d)),
    steps(0, 360, 30)
      .filter((degrees) => tagsDeg.every((other) => apart(degrees, other) > 17))
      .map((d) => angles.label("text.degrees", SCALE + 3 * (d % 180 > 0), d, `${d}°`)),
    reach > 12 && reach < 360 && angles.arrow("g.count", RIM, 0, reach, 11),
    svg("path.zero", { d: `M0 ${13 - RIM}l-9-21h18z` }),
    tagsDeg.every((degrees) => apart(degrees, 0) > 28) &&
      angles.label("text.zero-name", SCALE + 19, 0, "zero mark"),
    holes(angles, plane, pieces),
    dial(job.turns_clockwise).arrow("g.rotation", 47, -115, 115, 15),
    svg("circle.shaft", { r: 17 }),
    svg("path.tick", { d: "M-6 0H6M0-6V6" }),
    svg("text.rotation-name", { y: 41 }, "rotation"),
    tagged.map((piece, index) => tag(angles, piece, tagsDeg[index])),
    pieces.map((piece) =>
      pieceSign(piece.action, { transform: `translate(${angles.at(HOLES, piece.angle_deg)})` }),
    ),
  );
}
