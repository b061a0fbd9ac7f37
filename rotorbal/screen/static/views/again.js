// A further visit to a machine, balanced from an earlier job's coefficients.

import { jobPath, request } from "../api.js";
import { button, card, dialogForm } from "../controls.js";
import { html } from "../dom.js";

const CONDITIONS = [
  "the machine runs at the same speed,",
  "the sensors are in the same places and point the same way,",
  "the tacho, its tape and the zero mark are where they were.",
];

export function offerAgain(app, file) {
  async function start() {
    app.go("balance", (await request("POST", jobPath(file, "/again"))).file);
  }
  dialogForm(
    "Balance again in one run",
    { label: "Start the new job", onSubmit: start },
    html(
      "p",
      {},
      "A new job takes the set-up of ",
      html("bdi", {}, file),
      " and what its trial weights showed, so one run gives the correction. That holds only if:",
    ),
    html(
      "ul.conditions",
      {},
      CONDITIONS.map((condition) => html("li", {}, condition)),
    ),
    html("p", {}, "Leave the added weights on. If anything has moved, start a job with trials."),
  );
}

export function againCard(app) {
  const { file, records } = app.job;
  const words = html("p", {}, "At the next visit, this job's trials spare you new ones.");
  const again = button("Balance again", () => offerAgain(app, file));
  return records.reusable && card("", html("div.toolbar", {}, words, again));
}
