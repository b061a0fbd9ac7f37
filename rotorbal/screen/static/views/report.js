// The report, as the customer will see it.

import { jobPath } from "../api.js";
import { heading, link } from "../controls.js";
import { html } from "../dom.js";

export function reportView({ job }) {
  const path = (form) => jobPath(job.file, `/report.${form}`);
  const save = (label, form, look) =>
    link(label, path(form), { look, before: "download", download: true });
  return {
    element: html(
      "div.stack",
      {},
      html(
        "div.toolbar",
        {},
        heading("Report", "The machine's name and notes come from Set up."),
        html(
          "div.actions",
          {},
          save("PDF", "pdf", "primary"),
          save("HTML", "html"),
          save("Runs as CSV", "csv"),
        ),
      ),
      html("iframe.paper", { title: "The report", src: path("html"), sandbox: true }),
    ),
  };
}
