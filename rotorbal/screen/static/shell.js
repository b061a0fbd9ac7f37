// The bar along the top: the job's name, its tabs, and the switches.

import { button } from "./controls.js";
import { html, onChange } from "./dom.js";
import { icon } from "./icons.js";
import { toggleTheme } from "./theme.js";
import { showPhoneCode } from "./views/phone.js";

const TABS = {
  setup: "Set up",
  balance: "Balance",
  runs: "Runs",
  signals: "Signals",
  report: "Report",
};

export function address(file, tab) {
  return `#/${encodeURIComponent(file)}/${tab}`;
}

function tabs(file, current) {
  const anchor = ([tab, label]) =>
    html(
      "a",
      { href: address(file, tab), "aria-current": tab === current && "page" },
      icon(tab),
      label,
    );
  return html("nav.tabs", { "aria-label": "Job" }, Object.entries(TABS).map(anchor));
}

function tool(name, label, onClick) {
  return button("", onClick, { look: "tool", before: name, "aria-label": label, title: label });
}

export const showBar = onChange(document.getElementById("bar"), ({ job, tab, phones }) => [
  html(
    "a.brand",
    { href: "#/", "aria-label": "rotorbal: all jobs" },
    html("img", { src: "/static/icon.svg", alt: "", width: 28, height: 28 }),
    html("span", {}, "rotorbal"),
  ),
  html(
    "div.job-name",
    {},
    job && html("span", {}, job.title),
    job?.simulated && html("span.badge", {}, "Practice"),
  ),
  job && tabs(job.file, tab),
  phones.length > 0 && tool("phone", "Join with a phone", () => showPhoneCode(phones)),
  tool("theme", "Switch between light and dark", toggleTheme),
]);
