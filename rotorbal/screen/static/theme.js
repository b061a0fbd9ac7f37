// Light or dark: the system's choice, until the user makes their own.

import { recall, remember } from "./memory.js";

const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
const root = document.documentElement;

export function applyTheme() {
  root.dataset.theme = recall("theme") ?? (systemIsDark.matches ? "dark" : "light");
}

export function toggleTheme() {
  root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
  remember("theme", root.dataset.theme);
}

systemIsDark.addEventListener("change", applyTheme);
