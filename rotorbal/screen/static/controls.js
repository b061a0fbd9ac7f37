// Buttons, fields and notes that all views share.

import { fill, html, newId } from "./dom.js";
import { icon } from "./icons.js";

export function counted(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

export function when(time) {
  return new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

/** `kind` is "stop", "lock", "warning", "error" or "info". Each has its own sign and colour. */
export function note(kind, ...content) {
  return html(`div.note.${kind}`, {}, icon(kind), html("div", {}, content));
}

export function warnings(messages) {
  return messages.map((message) => note("warning", html("strong", {}, "Warning. "), message));
}

export function heading(title, ...lede) {
  return html(
    "div.heading",
    {},
    html("h1", { tabindex: -1 }, title),
    lede.some(Boolean) && html("p", {}, lede),
  );
}

export function card(title, ...content) {
  return html("section.card", {}, title && html("h2", {}, title), content);
}

export function folded(title, ...content) {
  return html("details", {}, html("summary", {}, title), html("div.inside", {}, content));
}

/** Open the folds that hide a field which `message` names, so that its advice can be followed. */
export function unfoldNamed(container, message) {
  for (const label of container.querySelectorAll("details label"))
    if (message?.includes(`“${label.firstChild.textContent}”`))
      label.closest("details").open = true;
}

export function button(label, onclick, { look = "plain", before, after, ...attributes } = {}) {
  const content = [before && icon(before), label, after && icon(after)];
  return html(`button.button.${look}`, { type: "button", onclick, ...attributes }, content);
}

/** For a button whose row goes away: a double click must not reach the row that moves up. */
export function singly(action) {
  return (event) => event.detail < 2 && action();
}

export function link(label, href, { look = "plain", before, after, ...attributes } = {}) {
  const content = [before && icon(before), label, after && icon(after)];
  return html(`a.button.${look}`, { href, ...attributes }, content);
}

/** A place for refusals. `attempt` runs one action at a time, and shows there why it failed. */
export function trouble() {
  const element = html("div.trouble", { role: "alert" });
  let busy = false;
  async function attempt(action) {
    if (busy) return;
    busy = true;
    fill(element);
    try {
      await action();
    } catch (error) {
      fill(element, note("error", error.message));
    } finally {
      busy = false;
    }
  }
  return { element, attempt };
}

export function form(onSubmit, ...content) {
  function onsubmit(event) {
    event.preventDefault();
    onSubmit();
  }
  return html("form.stack", { onsubmit }, content);
}

export function textBox(attributes = {}) {
  return html("input", { type: "text", autocomplete: "off", spellcheck: "false", ...attributes });
}

/** A text box, not a number input: the server reads "2,5" and "0.1 oz" alike. */
export function numberBox(attributes = {}) {
  return textBox({ inputmode: "decimal", ...attributes });
}

/** A phone's number pad has no colon, which a clock angle needs. */
export function angleField(job, label, attributes) {
  const box = (job.clock ? textBox : numberBox)(attributes);
  return { box, element: field(label, box, { unit: job.clock ? "° or h:mm" : "°" }) };
}

/** `choices` are [value, label] pairs. */
export function options(choices) {
  return choices.map(([value, label]) => html("option", { value }, label));
}

export function menu(choices, value, attributes = {}) {
  return Object.assign(html("select", attributes, options(choices)), { value });
}

export function field(label, control, { unit, hint } = {}) {
  const hintId = hint && newId();
  control.id ||= newId();
  if (hint) control.setAttribute("aria-describedby", hintId);
  return html(
    "div.field",
    {},
    html("label", { for: control.id }, label, unit && html("span.unit", {}, " ", unit)),
    control,
    hint && html("p.hint", { id: hintId }, hint),
  );
}

export function tickBox(label, checked, onChange) {
  const onchange = (event) => onChange(event.target.checked);
  return html("label.tick-box", {}, html("input", { type: "checkbox", checked, onchange }), label);
}

/** Radio buttons as one bar, so that the arrow keys work. A choice is [value, label]. */
export function switcher(label, choices, chosen, onChoose) {
  const name = newId();
  const segment = ([value, text]) =>
    html(
      "label",
      {},
      html("input", {
        type: "radio",
        name,
        value,
        checked: value === chosen,
        onchange: () => onChoose(value),
      }),
      html("span", {}, text),
    );
  return html("div.switcher", { role: "radiogroup", "aria-label": label }, choices.map(segment));
}

export function showDialog(title, ...content) {
  const dialog = html(
    "dialog",
    { "aria-label": title, onclose: () => dialog.remove() },
    html("div.stack", {}, html("h2", {}, title), content),
  );
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/**
 * A dialog that closes once `onSubmit` has succeeded, and otherwise shows why it has not.
 * What is `beside` its buttons stays in view with them.
 */
export function dialogForm(title, { label = "Save", onSubmit, beside }, ...content) {
  const { element: problem, attempt } = trouble();
  const submit = html("button.button.primary", {}, label);
  async function send() {
    submit.textContent = "Working…";
    try {
      await onSubmit();
    } finally {
      submit.textContent = label;
    }
    dialog.close();
  }
  const cancel = button("Cancel", () => dialog.close());
  const buttons = html("div.actions.onward", {}, cancel, submit);
  const foot = html("div.stack.tight.dialog-foot", {}, beside, problem, buttons);
  const dialog = showDialog(
    title,
    form(() => attempt(send), content, foot),
  );
}

export function bar(share, look = "plain") {
  const filled = html("span");
  const element = html(`div.gauge.${look}`, { "aria-hidden": "true" }, filled);
  element.show = (part) => {
    filled.style.width = `${100 * Math.max(0, Math.min(1, part))}%`;
  };
  element.show(share);
  return element;
}

/** A labelled bar with its figure. */
export function barLine(label, share, text, look) {
  return html(
    "div.level",
    {},
    html("span", {}, label),
    bar(share, look),
    html("span.figure", {}, text),
  );
}

export function table(header, rows) {
  const cells = header.map((text) => html("th", { scope: "col" }, text));
  return html("table", {}, html("thead", {}, html("tr", {}, cells)), html("tbody", {}, rows));
}
