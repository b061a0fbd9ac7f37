// What the check run measured: pass or fail, before and after, and the weights that stay on.

import { barLine, button, card, heading, link, note, warnings } from "../controls.js";
import { html } from "../dom.js";
import { bodePlot } from "../drawings/bode.js";
import { sensorSign } from "../drawings/polar.js";
import { icon } from "../icons.js";
import { directionWords, planeCards } from "./planes.js";

const SIGNS = { good: "tick", bad: "cross", doubt: "doubt", pending: "doubt" };

export function verdict({ result: { headline, rating, change, tolerance } }) {
  const sign = SIGNS[rating];
  return html(
    `section.verdict.${sign}`,
    { "aria-label": "Verdict" },
    html("span.seal", {}, icon(sign)),
    html("div", {}, html("h2", {}, headline), tolerance && html("p", {}, tolerance.summary)),
    change &&
      html("div.gain", {}, html("span.big", {}, change), html("small", {}, "vibration, measured")),
  );
}

function levels({ result, unit, overall }) {
  const all = result.levels.flatMap(({ before, after }) => [before, after]);
  const largest = Math.max(...all.map((level) => level?.amplitude ?? 0)) || 1;
  const speed = result.levels_rpm ? ` at ${result.levels_rpm.toFixed(0)} rpm` : "";
  const line = (label, level, look) =>
    level && barLine(label, level.amplitude / largest, `${level.amplitude_text} ${unit}`, look);
  return card(
    `${overall ? "Overall level" : "Vibration once a turn"}, measured${speed}`,
    result.levels.map(({ sensor, before, after }, index) =>
      html(
        "div.levels",
        {},
        html("h3", {}, sensorSign(index), `Sensor ${sensor}`),
        line("As found", before, "faint"),
        line("Check run", after, "plain"),
      ),
    ),
    result.zones.map((zone) => html("p.hint", {}, zone)),
  );
}

function unbalance({ tolerance, unjudged }) {
  if (!tolerance) return card("Residual unbalance", html("p.hint", {}, unjudged));
  const largest = Math.max(1, ...tolerance.planes.map((plane) => plane.share));
  return card(
    `Residual unbalance, against ${tolerance.grade}`,
    tolerance.planes.map(({ name, share, passed, residual, allowed }) =>
      html(
        "div.levels",
        {},
        html("h3", {}, `Plane ${name}`),
        barLine("Allowed", 1 / largest, `${allowed} g·mm`, "faint"),
        barLine("Residual", share / largest, `${residual} g·mm`, passed ? "plain" : "bad"),
      ),
    ),
  );
}

/** For a job that is solved from coast-downs: each sensor as found, predicted and checked. */
export function bodeCards(job, sweeps) {
  const cards = sweeps.map((sweep) => {
    const { sensor } = sweep.curves[0];
    const title = [sensorSign(job.sensors.indexOf(sensor)), `Sensor ${sensor} against speed`];
    return card(title, bodePlot(job, sweep, [220, 160]).element);
  });
  return cards.length > 0 && html("div.planes", {}, cards);
}

export function resultStage({ app, move, plan }) {
  const { job } = app;
  const { result } = job;
  const pieces = plan.planes.flatMap((plane) => plane.pieces);
  const trim = () => move({ form: { go_further: true } });
  return {
    element: [
      heading("Result", plan.lede),
      verdict(job),
      result.remarks.map((remark) => note("info", remark)),
      warnings(job.warnings),
      html("div.columns", {}, levels(job), unbalance(result)),
      bodeCards(job, plan.bode),
      html("p.hint", {}, plan.caveat),
      pieces.length > 0 && [
        note(
          "stop",
          html("strong", {}, "Stop the machine. "),
          plan.any_work ? "Then put the rotor back as shown." : "Then fix these weights for good.",
        ),
        directionWords(job),
        planeCards(job, plan),
      ],
      html(
        "div.actions.onward",
        {},
        result.can_go_further &&
          button(result.checked ? "Trim further" : "Correct it anyway", trim),
        result.exhausted &&
          button("Fit another weight and check", () => move({ form: { rows: plan.rows } })),
        link("The report", app.address("report"), { look: "primary", after: "next" }),
      ),
    ],
  };
}
