// After a run whose weights shook the machine: they come off, and the run had better not count.

import { jobPath, request } from "../api.js";
import { button, trouble } from "../controls.js";
import { html } from "../dom.js";
import { stopFirst } from "./fit.js";
import { faces, handiwork } from "./planes.js";

export function shakenStage({ app, move, plan }) {
  const { job } = app;
  const { element: problem, attempt } = trouble();
  const { number, role } = job.runs.at(-1);
  const blamed = ({ pieces }) => ({ pieces: pieces.filter((piece) => piece.shook) });
  const undoing = { planes: plan.planes.map(blamed) };
  async function setAside() {
    const said = { after: job.runs.length, runs: plan.set_aside };
    app.setJob(await request("POST", jobPath(job.file, "/set-aside"), said));
  }
  const label = `Set run ${number} aside${role === "check" ? "" : ", go lighter"}`;
  return {
    title: plan.title,
    instruction: [
      stopFirst(job),
      html("section.card.to-do", {}, handiwork(job, undoing)),
      html("p", {}, "Readings at such a level seldom give a good answer."),
    ],
    warnings: job.warnings,
    figure: html("div.faces", {}, faces(job, undoing)),
    problem,
    actions: [
      button("Keep the run", () => move({ form: { keep_shaken: true } })),
      button(label, () => attempt(setAside), { look: "primary" }),
    ],
  };
}
