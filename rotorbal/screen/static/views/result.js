// What the check run measured: pass or fail, before and after, and the weights that stay on.

import { bar, button, card, heading, link, note, warnings } from "../controls.js";
import { html } from "../dom.js";
import { sensorSign } from "../drawings/polar.js";
import { icon } from "../icons.js";
import { directionWords, planeCards } from "./planes.js";

function outcome({ answer: { tolerance, balanced, in_doubt }, step }) {
  if (!tolerance) {
    if (step.kind !== "done") return ["doubt", "Not there yet"];
    if (in_doubt) return ["doubt", "In doubt: read the warnings"];
    return ["tick", balanced ? "Balanced" : "Done"];
  }
  if (!tolerance.certain) return ["doubt", `In doubt: ${tolerance.grade}`];
  return tolerance.passed
    ? ["tick", `Pass: ${tolerance.grade}`]
    : ["cross", `Fail: ${tolerance.grade}`];
}

export function verdict(job) {
  const { tolerance, reduction } = job.answer;
  const [sign, word] = outcome(job);
  // Rounded down, so that the figure never claims more than was measured.
  const percent = Math.floor(1000 * Math.abs(reduction)) / 10;
  return html(
    `section.verdict.${sign}`,
    { "aria-label": "Verdict" },
    html("span.seal", {}, icon(sign)),
    html("div", {}, html("h2", {}, word), tolerance && html("p", {}, tolerance.summary)),
    reduction !== null &&
      html(
        "div.gain",
        {},
        html("span.big", {}, `${percent.toFixed(1)} %`),
        html("small", {}, `${reduction < 0 ? "more" : "less"} vibration, measured`),
      ),
  );
}

function comparison(label, share, text, look) {
  return html(
    "div.level",
    {},
    html("span", {}, label),
    bar(share, look),
    html("span.figure", {}, text),
  );
}

function levels({ answer, unit }) {
  const all = answer.levels.flatMap(({ before, after }) => [before, after]);
  const largest = Math.max(...all.map((level) => level?.amplitude ?? 0)) || 1;
  const line = (label, level, look) =>
    level && comparison(label, level.amplitude / largest, `${level.amplitude_text} ${unit}`, look);
  return card(
    "Vibration once a turn, measured",
    answer.levels.map(({ sensor, before, after }, index) =>
      html(
        "div.levels",
        {},
        html("h3", {}, sensorSign(index), `Sensor ${sensor}`),
        line("As found", before, "faint"),
        line("Check run", after, "plain"),
      ),
    ),
    answer.zones.map((zone) => html("p.hint", {}, zone)),
  );
}

function unbalance({ tolerance, cannot_judge }) {
  if (!tolerance) {
    const lacking = cannot_judge ? "the rotor's mass, its speed and the radii" : "a balance grade";
    return card(
      "Residual unbalance",
      html("p.hint", {}, `For a pass or fail, give ${lacking} under Set up.`),
    );
  }
  const largest = Math.max(1, ...tolerance.planes.map((plane) => plane.share));
  return card(
    `Residual unbalance, against ${tolerance.grade}`,
    tolerance.planes.map(({ name, share, residual, allowed }) =>
      html(
        "div.levels",
        {},
        html("h3", {}, `Plane ${name}`),
        comparison("Allowed", 1 / largest, `${allowed} g·mm`, "faint"),
        comparison("Residual", share / largest, `${residual} g·mm`, share > 1 ? "bad" : "plain"),
      ),
    ),
  );
}

export function resultStage({ app, move, plan }) {
  const { job } = app;
  const { answer } = job;
  const pieces = plan.planes.flatMap((plane) => plane.pieces);
  const mustUndo = pieces.some((piece) => piece.action !== "stays");
  const trim = () => move({ wish: { trim_anyway: true }, stage: "fit" });
  return {
    element: [
      heading("Result", job.step.message !== answer.tolerance?.summary && job.step.message),
      verdict(job),
      warnings(answer.warnings),
      html("div.columns", {}, levels(job), unbalance(answer)),
      pieces.length > 0 && [
        note(
          "stop",
          html("strong", {}, "Stop the machine. "),
          mustUndo ? "Then put the rotor back as shown." : "Then fix these weights for good.",
        ),
        directionWords(job),
        planeCards(job, plan),
      ],
      html(
        "div.actions.onward",
        {},
        !answer.balanced && button(answer.checked ? "Trim further" : "Correct it anyway", trim),
        link("The report", app.address("report"), { look: "primary", after: "next" }),
      ),
    ],
  };
}
