// What the check run measured: pass or fail, before and after, and the weights that stay on.

import { jobPath, request } from "../api.js";
import { barLine, button, card, link, note, trouble } from "../controls.js";
import { html } from "../dom.js";
import { bodePlot } from "../drawings/bode.js";
import { sensorSign } from "../drawings/polar.js";
import { icon } from "../icons.js";
import { againCard } from "./again.js";
import { directionWords, planeCards } from "./planes.js";

const SIGNS = { good: "tick", bad: "cross", doubt: "doubt", pending: "doubt" };

export async function setFinished(app, finished) {
  app.setJob(await request("PUT", jobPath(app.job.file, "/finished"), { finished }));
}

export function verdict({ result: { headline, rating, change, tolerance, target } }) {
  const sign = SIGNS[rating];
  return html(
    `section.verdict.${sign}`,
    { "aria-label": "Verdict" },
    html("span.seal", {}, icon(sign)),
    html(
      "div",
      {},
      html("h2", {}, headline),
      [target, tolerance].map((goal) => goal && html("p", {}, goal.summary)),
    ),
    change &&
      html("div.gain", {}, html("span.big", {}, change), html("small", {}, "vibration, measured")),
  );
}

function levels({ result, unit, unit_legend, overall }) {
  const all = result.levels.flatMap(({ before, after }) => [before, after, result.target]);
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
        line("Target", result.target, "faint"),
      ),
    ),
    [...result.zones, unit_legend].map((words) => html("p.hint", {}, words)),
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
        barLine("Allowed", 1 / largest, allowed, "faint"),
        barLine("Residual", share / largest, residual, passed ? "plain" : "bad"),
      ),
    ),
    html("p.hint", {}, "A grade limits unbalance. It is no vibration, and no sensor reads it."),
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

function lastWork({ outcome, result }, plan) {
  if (plan.any_work) return "Then put the rotor back as shown below.";
  return ["done", "trim-due"].includes(outcome) && result.rating !== "bad"
    ? "Then fix the weights shown below for good."
    : "The weights shown below are still on. Take off any that is not to stay, such as a trial.";
}

export function resultStage({ app, move, plan }) {
  const { job } = app;
  const { result } = job;
  const { element: problem, attempt } = trouble();
  // While a trim is on offer the plan is that trim, and not what stays on.
  const pieces = result.is_end ? plan.planes.flatMap((plane) => plane.pieces) : [];
  const trim = () => move({ form: { go_further: true } });
  const finish = (finished) => () => attempt(() => setFinished(app, finished));
  const forward = { look: "primary", after: "next" };
  const goingOn = job.finished
    ? button("Take it up again", finish(false))
    : [
        result.can_go_further &&
          button(result.checked ? "Trim further" : "Correct it anyway", trim),
        result.exhausted &&
          button("Fit another weight and check", () => move({ form: { rows: plan.rows } })),
      ];
  return {
    title: "Result",
    instruction: [
      verdict(job),
      html("p", {}, result.reason),
      pieces.length > 0 &&
        (job.danger
          ? note("stop", html("strong", {}, "Stop the machine. "), job.danger)
          : note("lock", html("strong", {}, "Switch off and lock out. "), lastWork(job, plan))),
    ],
    warnings: job.warnings,
    details: [
      result.remarks.map((remark) => note("info", remark)),
      html("div.columns", {}, levels(job), unbalance(result)),
      bodeCards(job, plan.bode),
      html("p.hint", {}, plan.caveat),
      pieces.length > 0 && [directionWords(job), planeCards(job, plan)],
      plan.can_combine &&
        html(
          "div.actions",
          {},
          button("Combine the weights", () => move({ form: { combine: true } })),
        ),
      result.is_end && againCard(app),
    ],
    problem,
    actions: [
      goingOn,
      result.is_end
        ? link("The report", app.address("report"), forward)
        : button("Finish", finish(true), forward),
    ],
  };
}
