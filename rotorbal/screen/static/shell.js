// The bar along the top: the job's name, its tabs, and the switches.

import { button } from "./controls.js";
import { html, onChange } from "./dom.js";
import { icon } from "./icons.js";
import { isMuted, toggleChime } from "./sound.js";
import { isSunlight, toggleSunlight, toggleTheme } from "./theme.js";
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

function tool(name, label, onClick, isOn) {
  function press() {
    onClick();
    showBar(latest);
    bar.querySelector(`[title="${label}"]`).focus();
  }
  return button("", press, {
    look: `tool.${name}`,
    before: name,
    "aria-label": label,
    "aria-pressed": isOn?.toString(),
    title: label,
  });
}

const bar = document.getElementById("bar");
let latest = null;

export function showBar(place) {
  latest = place;
  draw({ ...place, muted: isMuted(), sunlight: isSunlight() });
}

const draw = onChange(bar, ({ job, tab, phones, muted, sunlight }) => [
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
  tool(muted ? "muted" : "sound", "Chime when a reading is done", toggleChime, !muted),
  tool("sun", "High contrast for sunlight", toggleSunlight, sunlight),
  tool("theme", "Switch between light and dark", toggleTheme),
]);
