// The list of weights on the rotor, for when they are not quite the ones asked for.

import { angleField, button, field, menu, numberBox, options, textBox } from "../controls.js";
import { fill, html } from "../dom.js";

/** `onEdit` is given all rows after each keystroke. `more` is a button to stand below them. */
export function weightsEditor(job, offered, onEdit, more) {
  const rows = offered.map((row) => ({ ...row }));
  const list = html("div.stack.tight");

  function draw() {
    fill(list, rows.map(line));
  }

  function edit(row, changes) {
    Object.assign(row, changes);
    onEdit(rows);
  }

  function line(row) {
    const planeOf = () => job.planes.find((plane) => plane.name === row.plane);
    const editing = (key) => ({
      value: row[key],
      oninput: (event) => edit(row, { [key]: event.target.value }),
    });
    const [mass, radius] = [numberBox(editing("mass")), textBox(editing("radius"))];
    const { box: angle, element: angleElement } = angleField(job, "Angle", editing("angle"));
    const hole = menu([], "");
    const holeField = field("Hole", hole);

    function followAngle() {
      const { holes_deg: holes = [], holes_typed: typed } = planeOf() ?? {};
      const at = holes.findIndex(
        (degrees, n) => Math.abs(degrees - Number(row.angle)) < 0.01 || typed[n] === row.angle,
      );
      fill(hole, options([["", "–"], ...holes.map((_, index) => [index, index + 1])]));
      hole.value = at < 0 || !row.angle.trim() ? "" : at;
      hole.disabled = !holes.length;
    }

    hole.addEventListener("change", () => {
      if (hole.value === "") return;
      angle.value = planeOf().holes_typed[hole.value];
      edit(row, { angle: angle.value });
    });
    angle.addEventListener("input", followAngle);
    radius.placeholder = "the plane's";
    followAngle();

    const names = job.planes.map(({ name }) => [name, name]);
    const plane = menu(names, row.plane, {
      onchange(event) {
        edit(row, { plane: event.target.value });
        followAngle();
      },
    });
    const kinds = [
      ["", "Added"],
      ["removed", "Removed"],
    ];
    const kind = menu(kinds, row.removed ? "removed" : "", {
      onchange: (event) => edit(row, { removed: Boolean(event.target.value) }),
    });
    function strike() {
      rows.splice(rows.indexOf(row), 1);
      draw();
      add.focus();
      onEdit(rows);
    }
    return html(
      "div.weight-row",
      { role: "group", "aria-label": "Weight" },
      field("Plane", plane),
      field("Mass", mass, { unit: job.mass_unit }),
      angleElement,
      job.planes.some((each) => each.holes_deg.length) && holeField,
      job.planes.some((each) => each.radius_mm) && field("Radius", radius, { unit: "mm" }),
      field("Material", kind),
      button("", strike, { look: "tool", before: "cross", "aria-label": "Strike this weight out" }),
    );
  }

  function another() {
    const plane = rows.at(-1)?.plane ?? job.planes[0].name;
    rows.push({ plane, mass: "", angle: "", radius: "", removed: false });
    draw();
    list.lastChild.querySelector("input").focus();
    onEdit(rows);
  }

  const add = button("Another weight", another, { before: "plus" });
  draw();
  return [
    html(
      "p.hint",
      {},
      "List every weight that is on the rotor for this run and was not there as found. " +
        "The answer is only as good as this list.",
    ),
    list,
    html("div.actions", {}, add, more),
  ];
}
