// The QR code with which a phone joins.

import { button, menu, showDialog } from "../controls.js";
import { fill, html, svg } from "../dom.js";

// The standard asks for this many light modules around a code.
const MARGIN = 4;

function code({ url, code: rows }) {
  const size = rows.length + 2 * MARGIN;
  const squares = rows.flatMap((row, y) =>
    [...row].map((module, x) => (module === "1" ? `M${x + MARGIN} ${y + MARGIN}h1v1h-1z` : "")),
  );
  return [
    svg(
      "svg.qr",
      { viewBox: `0 0 ${size} ${size}`, role: "img", "aria-label": "QR code" },
      svg("path", { d: squares.join("") }),
    ),
    html("p.address", {}, url),
  ];
}

export function showPhoneCode(phones) {
  const shown = html("div.stack", {}, code(phones[0]));
  const networks = phones.map((phone, index) => [index, new URL(phone.url).hostname]);
  const onchange = (event) => fill(shown, code(phones[event.target.value]));
  const dialog = showDialog(
    "Join with a phone",
    html("p", {}, "Put the phone on the same network as this computer, and scan the code."),
    phones.length > 1 && menu(networks, 0, { "aria-label": "Network address", onchange }),
    shown,
    html("p.hint", {}, "Whoever has the code can work on these jobs until rotorbal is stopped."),
    button("Close", () => dialog.close()),
  );
}
