// Choose a recording and send it, for a run or for a coast-down.

import { request, upload } from "../api.js";
import { bar, field, folded, form, trouble } from "../controls.js";
import { html } from "../dom.js";
import { pulsesPreview, readingFields, STRETCH, TRIGGER } from "./reading-fields.js";

/** `start()` gives what the recording is for: the job, and for a run its order. */
export function recordingForm(app, start) {
  const chooser = html("input", { type: "file" });
  const { boxes, changes, group } = readingFields(app.job);
  const trigger = group(...TRIGGER);
  const preview = pulsesPreview(boxes.tacho_level, look);
  const pulses = folded("Tacho pulses", preview.element, trigger, preview.remarks);
  const sent = Object.assign(bar(0), { hidden: true });
  const { element: problem, attempt } = trouble();

  function chosen() {
    const [file] = chooser.files;
    if (!file) throw new Error("Choose a recording first.");
    if (file.size > app.workspace.upload.most_bytes)
      throw new Error(app.workspace.upload.too_large);
    return file;
  }

  async function look() {
    const file = chosen();
    const asked = JSON.stringify({ job: app.job.file, options: changes() });
    const query = new URLSearchParams({ name: file.name, start: asked });
    return request("PUT", `/api/upload?${query}`, file);
  }

  async function send() {
    const file = chosen();
    sent.hidden = false;
    try {
      await upload(file, { ...start(), options: changes() }, sent.show);
    } finally {
      sent.hidden = true;
    }
  }

  const element = form(
    () => attempt(send),
    field("Recording", chooser, { hint: "A WAV or other audio file, or a table such as CSV." }),
    folded("How to read it", group("tacho", "channels", "rate_hz", "time", "decimal", "rpm_hint")),
    pulses,
    folded("Which part to read", group(...STRETCH)),
    sent,
    problem,
    html("button.button.primary", {}, "Read the recording"),
  );
  const follow = () => pulses.open && preview.refresh();
  pulses.addEventListener("toggle", follow);
  element.addEventListener("change", follow);
  return element;
}
