// Light or dark, and the look for sunlight: the system's choice, until the user makes their own.

import { recall, remember } from "./memory.js";

const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
const systemIsStark = matchMedia("(prefers-contrast: more)");
const root = document.documentElement;
const chosen = { theme: recall("theme"), sunlight: recall("sunlight") };

const theme = () => chosen.theme ?? (systemIsDark.matches ? "dark" : "light");

export const isSunlight = () => chosen.sunlight ?? (systemIsStark.matches && theme() === "light");

export function applyTheme() {
  root.dataset.theme = isSunlight() ? "sunlight" : theme();
}

function choose(changes) {
  Object.assign(chosen, changes);
  for (const [key, value] of Object.entries(changes)) remember(key, value);
  applyTheme();
}

export function toggleTheme() {
  choose({ theme: root.dataset.theme === "dark" ? "light" : "dark", sunlight: false });
}

export function toggleSunlight() {
  choose({ sunlight: !isSunlight() });
}

systemIsDark.addEventListener("change", applyTheme);
