// The frame of every step: what to do at the top, and its button in a bar that stays in view.
//
// A stage returns these parts, of which only `title` is required:
//   title, lede   the heading, and a short line below it
//   instruction   what to do now. It must fit on a phone above the bar, so keep it short.
//   warnings      messages. They follow the instruction, and the bar counts them.
//   readings      what the meter reads or has read
//   figure        a drawing: beside those three on a laptop, and below them on a phone
//   details       all that may need scrolling
//   problem       why the button did not or cannot work; it stands in the bar
//   actions       the bar's buttons, the primary one last

import { button, heading, warnings } from "../controls.js";
import { html, newId } from "../dom.js";

/** Warnings may lie below the fold, so nobody must reach the button without hearing of them. */
function warningCount(count, list) {
  const label = `${count} warning${count > 1 ? "s" : ""}`;
  const show = () => list.scrollIntoView({ block: "center" });
  return button(label, show, { look: "warned", before: "warning" });
}

/** `status` stands in the bar too, whatever the stage. */
export function frame(stage, status) {
  const messages = stage.warnings ?? [];
  const list = html("div.stack.tight", {}, warnings(messages));
  return [
    heading(stage.title, stage.lede),
    html(
      "div.step-body",
      {},
      html(
        "div.stack.tight",
        {},
        html("div.instruction.stack.tight", {}, stage.instruction),
        list,
        stage.readings,
      ),
      stage.figure,
    ),
    stage.details,
    html(
      "div.action-bar",
      {},
      html("div.bar-problem", {}, stage.problem),
      html(
        "div.bar-status",
        {},
        status,
        messages.length > 0 && warningCount(messages.length, list),
      ),
      html("div.actions.onward", {}, stage.actions),
    ),
  ];
}

/** Take a form's button and its refusals out of it, for the bar. */
export function formParts(form) {
  const submit = form.querySelector("button:not([type=button])");
  submit.setAttribute("form", (form.id ||= newId()));
  return { element: form, action: submit, problem: form.querySelector(".trouble") };
}
