// Choose a recording and send it, for a run or for a coast-down.

import { upload } from "../api.js";
import { bar, field, folded, form, menu, numberBox, textBox, trouble } from "../controls.js";
import { html } from "../dom.js";

/** `start()` gives what the recording is for: the job, and for a run its order. */
export function recordingForm(app, start) {
  const chooser = html("input", { type: "file" });
  const automatic = { placeholder: "automatic" };
  const boxes = {
    tacho: textBox(automatic),
    channels: textBox({ placeholder: "like 1,2" }),
    rate_hz: numberBox(automatic),
    time: textBox(automatic),
    marks: numberBox({ placeholder: "1" }),
    rpm_hint: numberBox({ placeholder: "optional" }),
    at_rpm: numberBox({ placeholder: "the longest held" }),
    start_s: numberBox({ placeholder: "0" }),
    seconds: numberBox({ placeholder: "all" }),
    decimal: menu(
      [
        ["", "Automatic"],
        ["point", "Point"],
        ["comma", "Comma"],
      ],
      "",
    ),
  };
  const sent = Object.assign(bar(0), { hidden: true });
  const { element: problem, attempt } = trouble();

  async function send() {
    const [file] = chooser.files;
    if (!file) throw new Error("Choose a recording first.");
    if (file.size > app.workspace.upload.most_bytes)
      throw new Error(app.workspace.upload.too_large);
    const options = Object.fromEntries(Object.entries(boxes).map(([key, box]) => [key, box.value]));
    sent.hidden = false;
    try {
      await upload(file, { ...start(), options }, sent.show);
    } finally {
      sent.hidden = true;
    }
  }

  return form(
    () => attempt(send),
    field("Recording", chooser, { hint: "A WAV or other audio file, or a table such as CSV." }),
    folded(
      "How to read it",
      html(
        "div.fields",
        {},
        field("Tacho input", boxes.tacho),
        field("Sensor inputs", boxes.channels),
        field("Sample rate", boxes.rate_hz, { unit: "Hz" }),
        field("Time column", boxes.time),
        field("Decimal sign", boxes.decimal),
        field("Pulses per turn", boxes.marks),
        field("Speed to expect", boxes.rpm_hint, { unit: "rpm" }),
      ),
    ),
    folded(
      "Which part to read",
      html(
        "div.fields",
        {},
        field("Start at", boxes.start_s, { unit: "s" }),
        field("Length", boxes.seconds, { unit: "s" }),
        field("Read at speed", boxes.at_rpm, { unit: "rpm" }),
      ),
    ),
    sent,
    problem,
    html("button.button.primary", {}, "Read the recording"),
  );
}
