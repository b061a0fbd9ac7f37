// The planes side by side, each with what to do there while the machine stands still.

import { html, svg } from "../dom.js";
import { pieceSign, rotorDrawing, sense } from "../drawings/rotor.js";

const VERBS = {
  "take-off": "Take off",
  refill: "Put back",
  leave: "Leave on",
  fit: "Add",
  drill: "Remove",
};

function instruction(piece) {
  const verb = piece.removed && piece.action === "leave" ? "Already removed:" : VERBS[piece.action];
  const [first, ...others] = [
    piece.hole && `hole ${piece.hole}`,
    piece.angle_text,
    piece.clock_text,
  ].filter(Boolean);
  const place = others.length ? `${first} (${others.join(", ")})` : first;
  const details = [
    piece.radius_mm && `On a radius of ${piece.radius_mm} mm.`,
    piece.action === "take-off" && "If it stays on, the answer will be wrong.",
    piece.action === "refill" && "Fix this mass, for good, where it was removed.",
    piece.action === "drill" && "Drill or grind it away.",
    piece.action === "fit" && piece.force_text && `It pulls with ${piece.force_text}.`,
  ].filter(Boolean);
  return html(
    `li.${piece.action}`,
    {},
    svg("svg.sign", { viewBox: "-14 -14 28 28", "aria-hidden": "true" }, pieceSign(piece.action)),
    html(
      "span",
      {},
      html(
        "span.what",
        {},
        `${verb} `,
        html("b", {}, piece.mass_text),
        " at ",
        html("b", {}, place),
      ),
      details.length > 0 && html("small", {}, details.join(" ")),
    ),
  );
}

export function directionWords(job) {
  const seen = `Look from the end where the rotor turns ${sense(job.turns_clockwise)}. `;
  const counted = `Angles are ${job.direction}: ${sense(job.angles_clockwise)} in the drawing.`;
  const hours = job.angles_clockwise
    ? " The mark is 12:00."
    : " The mark is 12:00, and the hours count that way too: backwards, as seen from this end.";
  return html("p.direction", {}, seen, html("strong", {}, counted), job.clock && hours);
}

export function planeCards(job, plan) {
  const cards = job.planes.map((plane, index) => {
    const { pieces, uncertainty } = plan.planes[index];
    const isIdle = !pieces.length && !plan.problem;
    return html(
      `section.card.plane${isIdle ? ".idle" : ""}`,
      { "aria-label": `Plane ${plane.name}` },
      html(
        "h2",
        {},
        `Plane ${plane.name}`,
        plane.radius_mm && html("small", {}, `radius ${plane.radius_mm} mm`),
      ),
      rotorDrawing(job, plane, pieces),
      html(
        "div.stack.tight",
        {},
        isIdle
          ? html("p.hint", {}, "No weight here.")
          : html("ul.instructions", {}, pieces.map(instruction)),
        uncertainty && html("p.hint", {}, `Uncertainty (95 %): ${uncertainty}`),
      ),
    );
  });
  return html("div.planes", {}, cards);
}
