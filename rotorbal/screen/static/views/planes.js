// What to do in each plane while the machine stands still.

import { html, svg } from "../dom.js";
import { pieceSign, rotorDrawing, sense } from "../drawings/rotor.js";

const VERBS = {
  "take-off": "Take off",
  refill: "Put back",
  leave: "Leave on",
  fit: "Add",
  drill: "Remove",
};

// With more pieces than this, a phone has no room for a remark on each.
const CROWDED = 4;

function placeOf(plane, piece) {
  const [first, ...others] = [
    piece.hole && `${plane.hole_word} ${piece.hole}`,
    piece.angle_text,
    piece.clock_text,
  ].filter(Boolean);
  return others.length ? `${first} (${others.join(", ")})` : first;
}

function words(plane, piece) {
  const [mass, place] = [html("b", {}, piece.mass_text), html("b", {}, placeOf(plane, piece))];
  const radius = piece.radius_text && [", radius ", html("b", {}, piece.radius_text)];
  if (piece.slides)
    return ["Slide ", mass, piece.from_text && ` from ${piece.from_text}`, " to ", place];
  const verb = piece.removed && piece.action === "leave" ? "Already removed:" : VERBS[piece.action];
  return [`${verb} `, mass, " at ", place, radius];
}

function remarkOn(piece, brief) {
  if (piece.shook) return html("strong.grave", {}, "It shook the machine. Do this first.");
  if (piece.action === "refill") return "Fix this mass, for good, where it was removed.";
  if (piece.action === "drill")
    return piece.depth_text
      ? html("strong.depth", {}, piece.depth_text)
      : "Drill or grind it away.";
  if (brief) return "";
  if (piece.action === "take-off") return "If it stays on, the answer will be wrong.";
  return piece.action === "fit" && piece.force_text && `It pulls with ${piece.force_text}.`;
}

function line(piece, what, remark) {
  return html(
    `li.${piece.action}`,
    {},
    svg("svg.sign", { viewBox: "-14 -14 28 28", "aria-hidden": "true" }, pieceSign(piece)),
    html("span", {}, html("span.what", {}, what), remark && html("small", {}, remark)),
  );
}

/** If `brief`, the weights that simply stay share one line. */
function instructions(plane, pieces, brief = false) {
  if (!pieces.length) return html("p.hint", {}, "No weight here.");
  const staying = pieces.filter((piece) => piece.action === "leave" && !piece.removed);
  const gathered = brief && staying.length > 1 ? staying : [];
  return html(
    "ul.instructions",
    {},
    gathered.length > 0 && line(gathered[0], `Leave ${gathered.length} weights on`),
    pieces
      .filter((piece) => !gathered.includes(piece))
      .map((piece) => line(piece, words(plane, piece), remarkOn(piece, brief))),
  );
}

/** Beside a weight that goes at another radius, the plane's own would mislead. */
function planeTitle(plane, pieces) {
  const isMoved = pieces.some(
    (piece) => piece.radius_text && ["fit", "drill"].includes(piece.action),
  );
  const radius = plane.radius_text && !isMoved && html("small", {}, `radius ${plane.radius_text}`);
  return html("h2", {}, `Plane ${plane.name}`, radius);
}

function uncertaintyOf({ uncertainty }) {
  return uncertainty && html("p.hint", {}, `Uncertainty (95 %): ${uncertainty}`);
}

/** Each plane with its part of the plan: first one that shook the machine, then the trial's. */
function inWorkingOrder(job, plan) {
  const urgency = ([plane, { pieces }]) =>
    pieces.some((piece) => piece.shook) ? 2 : Number(plane.name === plan.trial_plane);
  const both = job.planes.map((plane, index) => [plane, plan.planes[index]]);
  return both.sort((first, second) => urgency(second) - urgency(first));
}

export function directionWords(job) {
  const seen = `Look from the end where the rotor turns ${sense(job.turns_clockwise)}. `;
  const counted = `Angles are ${job.direction}: ${sense(job.angles_clockwise)} in the drawing.`;
  const hours = job.angles_clockwise
    ? " The mark is 12:00."
    : " The mark is 12:00, and the hours count that way too: backwards, as seen from this end.";
  return html("p.direction", {}, seen, html("strong", {}, counted), job.clock && hours);
}

/** The handiwork in words alone. A plane without any is left out. */
export function handiwork(job, plan) {
  const brief = plan.planes.flatMap((plane) => plane.pieces).length > CROWDED;
  const busy = inWorkingOrder(job, plan).filter(([, { pieces }]) => pieces.length);
  return busy.map(([plane, { pieces }]) =>
    html(
      `section.work${brief ? ".brief" : ""}`,
      { "aria-label": `Plane ${plane.name}` },
      planeTitle(plane, pieces),
      instructions(plane, pieces, brief),
    ),
  );
}

/** The handiwork in drawings alone. */
export function faces(job, plan) {
  return inWorkingOrder(job, plan).map(([plane, part]) => {
    const isIdle = !part.pieces.length && !plan.problem;
    return html(
      `div.card.face${isIdle ? ".idle" : ""}`,
      {},
      html("h2", {}, `Plane ${plane.name}`),
      rotorDrawing(job, plane, part.pieces),
      isIdle && html("p.hint", {}, "No weight here."),
      uncertaintyOf(part),
    );
  });
}

export function planeCards(job, plan) {
  const cards = inWorkingOrder(job, plan).map(([plane, part]) =>
    html(
      `section.card.plane${part.pieces.length ? "" : ".idle"}`,
      { "aria-label": `Plane ${plane.name}` },
      planeTitle(plane, part.pieces),
      rotorDrawing(job, plane, part.pieces),
      html("div.stack.tight", {}, instructions(plane, part.pieces), uncertaintyOf(part)),
    ),
  );
  return html("div.planes", {}, cards);
}
