// The report as the customer will see it, beside the names, logo and photos that go into it.

import { jobPath, request } from "../api.js";
import { button, card, field, heading, link, note, textBox, trouble } from "../controls.js";
import { fill, html, onChange } from "../dom.js";

// Given this list, an iPhone converts its own format to JPEG.
const IMAGE_TYPES = "image/jpeg,image/png,image/webp,image/gif,image/bmp";
const LABELS = {
  customer: "Customer",
  site: "Site",
  firm: "Firm",
  technician: "Technician",
  instrument: "Instrument",
};

export function reportView(app) {
  const path = (rest) => jobPath(app.job.file, `/report${rest}`);
  const [detailsPath, imagesPath, htmlPath] = ["/details", "/images", ".html"].map(path);
  const troubles = { customer: trouble(), photos: trouble(), firm: trouble() };
  const paper = html("div");
  const boxes = {};
  let details = null;
  let captions = [];
  let queue = Promise.resolve();
  let pending = 0;

  /** Changes go one after another, so that none is lost while an image is on its way. */
  function send(where, action) {
    pending += 1;
    const attempt = () => troubles[where].attempt(async () => show(await action()));
    queue = queue.then(attempt).then(() => (pending -= 1));
  }
  const edit = (where, change) => send(where, () => request("PATCH", detailsPath, change));

  function textField(where, key) {
    const onchange = () => edit(where, { texts: { [key]: boxes[key].value } });
    boxes[key] = textBox({ dir: "auto", onchange });
    return field(LABELS[key], boxes[key]);
  }

  function chooser(where, label, use) {
    const status = html("p.hint", { role: "status" });
    async function upload(files) {
      const refused = [];
      for (const file of files) {
        fill(status, `Adding ${file.name} …`);
        try {
          if (file.size > details.most_bytes) throw new Error(details.too_large);
          show(await request("POST", `${imagesPath}?use=${use}`, file));
        } catch (error) {
          refused.push(`${file.name}: ${error.message}`);
        }
      }
      fill(status);
      if (refused.length) throw new Error(refused.join("\n"));
      return details;
    }
    const input = html("input", {
      type: "file",
      accept: IMAGE_TYPES,
      multiple: use === "photo",
      hidden: true,
      "data-use": use,
      onchange() {
        const files = [...input.files];
        input.value = "";
        send(where, () => upload(files));
      },
    });
    return html(
      "div.stack.tight",
      {},
      button(label, () => input.click(), { before: "plus" }),
      input,
      status,
    );
  }

  function picture({ file, problem }, alt) {
    const src = `${imagesPath}?${new URLSearchParams({ file })}`;
    return problem ? html("p.problem", {}, problem) : html("img", { src, alt });
  }

  function remover(where, label, change) {
    const attributes = { look: "tool", before: "cross", "aria-label": label, title: label };
    return button("", () => edit(where, change), attributes);
  }

  function photoRow(photo, index) {
    const onchange = (event) => edit("photos", { captions: { [photo.file]: event.target.value } });
    captions[index] = textBox({ dir: "auto", onchange });
    return html(
      "div.attached",
      {},
      picture(photo, `Photo ${index + 1}`),
      field(`Caption of photo ${index + 1}`, captions[index]),
      remover("photos", `Remove photo ${index + 1}`, { remove_photos: [photo.file] }),
    );
  }

  const [photos, logo, memory] = [html("div.stack.tight"), html("div"), html("div.stack.tight")];
  const showPhotos = onChange(photos, (list) => {
    captions = [];
    return list.map(photoRow);
  });
  const showLogo = onChange(logo, (image) =>
    image
      ? html(
          "div.attached.logo",
          {},
          picture(image, "The logo"),
          remover("firm", "Remove the logo", { remove_logo: true }),
        )
      : null,
  );
  const rememberPath = path("/remember");
  const remember = () => send("firm", () => request("POST", rememberPath));
  const showMemory = onChange(memory, ({ remembered, has_firm, problem }) => [
    problem && note("warning", problem),
    remembered === "same" && html("p.hint", {}, "Remembered: every new job gets these."),
    remembered !== "same" && has_firm && button("Remember these for new jobs", remember),
    remembered === "other" &&
      button("Use the remembered ones", () => edit("firm", { use_remembered: true })),
  ]);

  /** A box is rewritten only when the job's text has changed, and never under the user's hands. */
  function showText(box, text) {
    box.maxLength = details.most_characters;
    if (box.dataset.stored !== text && box !== document.activeElement) box.value = text;
    box.dataset.stored = text;
  }

  function show(latest) {
    details = latest;
    const { remembered, has_firm, problem } = details;
    showPhotos(details.photos.map((photo) => ({ file: photo.file, problem: photo.problem })));
    showLogo(details.logo);
    showMemory({ remembered, has_firm, problem });
    for (const [key, text] of Object.entries(details.texts)) showText(boxes[key], text);
    details.photos.forEach((photo, index) => showText(captions[index], photo.caption));
  }

  function onJob() {
    // A new frame, since loading one again would add a step to the browser's history.
    fill(paper, html("iframe.paper", { title: "The report", src: htmlPath, sandbox: true }));
    queue = queue.then(() => request("GET", detailsPath).then(show, showFailure));
  }
  const showFailure = (error) => fill(troubles.customer.element, note("error", error.message));

  /** What was typed last is saved as its box is left, and must be in the file. */
  function afterSaving(event) {
    if (!pending) return;
    event.preventDefault();
    const anchor = event.currentTarget;
    queue.then(() => anchor.click());
  }
  const save = (label, form, look) =>
    link(label, path(`.${form}`), {
      look,
      before: "download",
      download: true,
      onclick: afterSaving,
    });

  const element = html(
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
    html(
      "div.report",
      {},
      html(
        "div.stack",
        {},
        card(
          "For whom",
          ["customer", "site"].map((key) => textField("customer", key)),
          troubles.customer.element,
        ),
        card("Photos", photos, chooser("photos", "Add photos", "photo"), troubles.photos.element),
        card(
          "By whom",
          ["firm", "technician", "instrument"].map((key) => textField("firm", key)),
          logo,
          chooser("firm", "Choose a logo", "logo"),
          memory,
          troubles.firm.element,
        ),
      ),
      paper,
    ),
  );
  onJob();
  return { element, onJob };
}
