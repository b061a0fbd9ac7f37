// Choose a recording and send it, for a run or for a coast-down.

import { request, upload, uploadOf } from "../api.js";
import { bar, field, folded, form, trouble } from "../controls.js";
import { html } from "../dom.js";
import { pulsesPreview, readingFields, STRETCH, TRIGGER } from "./reading-fields.js";

const HINT =
  "Audio, CSV, xlsx, MATLAB, NumPy, TDMS, UFF, or a ZIP of one. With a file for each channel, " +
  "choose them all: they are taken in order of name, and must have started together.";
const BY_NAME = new Intl.Collator("en", { numeric: true });

/** `start()` gives what the recording is for: the job, and for a run its order. */
export function recordingForm(app, start) {
  const chooser = html("input", { type: "file", multiple: true });
  const { boxes, changes, group } = readingFields(app.job);
  const trigger = group(...TRIGGER);
  const preview = pulsesPreview(boxes.tacho_level, look);
  const pulses = folded("Tacho pulses", preview.element, trigger, preview.remarks);
  const sent = Object.assign(bar(0), { hidden: true });
  const { element: problem, attempt } = trouble();

  function chosen() {
    // By name, because the order of a picker's files changes from one run to the next.
    const files = [...chooser.files].sort((a, b) => BY_NAME.compare(a.name, b.name));
    if (!files.length) throw new Error("Choose a recording first.");
    if (files.reduce((sum, file) => sum + file.size, 0) > app.workspace.upload.most_bytes)
      throw new Error(app.workspace.upload.too_large);
    return files;
  }

  async function look() {
    return request("PUT", ...uploadOf(chosen(), { job: app.job.file, options: changes() }));
  }

  async function send() {
    const files = chosen();
    sent.hidden = false;
    try {
      await upload(files, { ...start(), options: changes() }, sent.show);
    } finally {
      sent.hidden = true;
    }
  }

  const element = form(
    () => attempt(send),
    field("Recording", chooser, { hint: HINT }),
    folded(
      "How to read it",
      group("tacho", "channels", "part", "rate_hz", "time", "decimal", "rpm_hint"),
    ),
    pulses,
    folded("Which stretch to read", group(...STRETCH)),
    sent,
    problem,
    html("button.button.primary", {}, "Read the recording"),
  );
  const follow = () => pulses.open && preview.refresh();
  pulses.addEventListener("toggle", follow);
  element.addEventListener("change", follow);
  return element;
}
