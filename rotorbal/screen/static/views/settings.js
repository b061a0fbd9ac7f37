// Fields that write to the job file as soon as they are left.

import { jobPath, request } from "../api.js";
import { field, menu, numberBox } from "../controls.js";
import { html, setText } from "../dom.js";

export function settingsOf(app) {
  const followers = [];
  let saving = Promise.resolve();

  const stored = (key) => key.reduce((table, name) => table[name], app.job.fields);

  /** Changes go one after another, so that the last one made is the one that holds. */
  function save(key, value) {
    const path = jobPath(app.job.file);
    const saved = saving.then(() => request("PATCH", path, { key, value })).then(app.setJob);
    saving = saved.catch(() => {});
    return saved;
  }

  function bound(key, label, control, details) {
    const problem = html("p.problem", { role: "alert" });
    let unsaved = false;
    control.addEventListener("input", () => (unsaved = true));
    control.addEventListener("change", async () => {
      const { value } = control;
      try {
        await save(key, value);
        unsaved = control.value !== value;
        setText(problem, "");
      } catch (error) {
        setText(problem, `Not saved. ${error.problem || error.message}`);
      }
      control.setAttribute("aria-invalid", Boolean(problem.textContent));
    });
    followers.push(() => {
      control.disabled = app.job.fixed.includes(key.at(-1));
      if (unsaved) return;
      const value = stored(key);
      const isMissing = control.options && ![...control.options].some((o) => o.value === value);
      if (isMissing) control.append(html("option", { value }, value));
      if (control.value !== value) control.value = value;
    });
    followers.at(-1)();
    const element = field(label, control, details);
    element.append(problem);
    return element;
  }

  /** Words that follow the job, such as a unit. */
  function text(wordsFor) {
    const element = html("span");
    followers.push(() => setText(element, wordsFor(app.job)));
    followers.at(-1)();
    return element;
  }

  return {
    save,
    text,
    bound,
    number: (key, label, details) =>
      bound(key, label, numberBox({ placeholder: details?.placeholder }), details),
    choice: (key, label, choices, details) => bound(key, label, menu(choices, ""), details),
    refresh: () => followers.forEach((follow) => follow()),
    saved: () => saving,
  };
}
