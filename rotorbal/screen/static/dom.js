// Build elements. Text only ever enters as text nodes, so a user's markup stays text.

import { isolated } from "./direction.js";

const SVG = "http://www.w3.org/2000/svg";

function present(parent, children) {
  const shown = children.flat(Infinity).filter((child) => child || child === 0);
  if (parent.localName === "textarea") return shown; // its text is a value, and is sent back
  return shown.map((child) => (typeof child === "string" ? isolated(child) : child));
}

function build(create, selector, attributes, children) {
  const [tag, ...classes] = selector.split(".");
  const element = create(tag);
  element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...present(element, children));
  return element;
}

/** html("p.hint", {id: "x"}, "text", element, [more]); a child that is false or null is left out. */
export function html(selector, attributes, ...children) {
  return build((tag) => document.createElement(tag), selector, attributes, children);
}

export function svg(selector, attributes, ...children) {
  return build((tag) => document.createElementNS(SVG, tag), selector, attributes, children);
}

export function fill(element, ...children) {
  element.replaceChildren(...present(element, children));
}

/** Leave unchanged text alone: a screen reader would say it again, and a selection be lost. */
export function setText(element, text) {
  const shown = isolated(text);
  if (element.textContent !== shown) element.textContent = shown;
}

/** Return a function that refills `element` only when it is given other data than last time. */
export function onChange(element, render) {
  let shown;
  return (data) => {
    const key = JSON.stringify(data ?? null);
    if (key !== shown) fill(element, render(data));
    shown = key;
  };
}

let lastId = 0;

export function newId() {
  return `id-${++lastId}`;
}
