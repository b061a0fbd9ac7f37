// The list of weights on the rotor, for when they are not quite the ones asked for.

import { angleField, button, field, menu, numberBox, options, textBox } from "../controls.js";
import { fill, html } from "../dom.js";

const LIST_ALL =
  "List every weight that is on the rotor for this run and was not there as found. " +
  "The answer is only as good as this list.";

/** The whole list with all its fields. `onEdit` is given all rows after each keystroke. */
export function weightsEditor(job, offered, onEdit) {
  const { list, add } = weightFields(job, offered, onEdit, true);
  return [html("p.hint", {}, LIST_ALL), list, html("div.actions", {}, add)];
}

/** Unless `isFull`, a weight shows just its mass and place, until one of the buttons is used. */
export function weightFields(job, offered, onEdit, isFull) {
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
    const holeName = html("span");
    const holeField = field(holeName, hole);

    function followAngle() {
      const { holes_deg: holes = [], holes_typed: typed } = planeOf() ?? {};
      const at = holes.findIndex(
        (degrees, n) => Math.abs(degrees - Number(row.angle)) < 0.01 || typed[n] === row.angle,
      );
      fill(hole, options([["", "–"], ...holes.map((_, index) => [index, index + 1])]));
      hole.value = at < 0 || !row.angle.trim() ? "" : at;
      holeField.hidden = !holes.length;
      holeName.textContent = planeOf()?.hole_word === "blade" ? "Blade" : "Hole";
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
    const caption = [job.planes.length > 1 && row.plane, row.removed && "removed"]
      .filter(Boolean)
      .join(", ");
    function strike() {
      rows.splice(rows.indexOf(row), 1);
      draw();
      add.focus();
      onEdit(rows);
    }
    return html(
      `div.weight-row${isFull ? "" : ".brief"}`,
      { role: "group", "aria-label": `Weight in ${row.plane}` },
      isFull ? field("Plane", plane) : caption && html("span.caption", {}, caption),
      field("Mass", mass, { unit: job.mass_unit }),
      angleElement,
      holeField,
      (isFull || row.radius) &&
        job.planes.some((each) => each.radius_mm) &&
        field("Radius", radius, { unit: job.length_unit }),
      isFull && field("Material", kind),
      isFull &&
        button("", strike, {
          look: "tool",
          before: "cross",
          "aria-label": "Strike this weight out",
        }),
    );
  }

  function showAll() {
    isFull = all.hidden = true;
    draw();
  }

  function another() {
    const plane = rows.at(-1)?.plane ?? job.planes[0].name;
    rows.push({ plane, mass: "", angle: "", radius: "", removed: false });
    showAll();
    list.lastChild.querySelector("input").focus();
    onEdit(rows);
  }

  const add = button("Another weight", another, { before: "plus" });
  const all = button(
    "All fields",
    () => {
      showAll();
      list.querySelector("select")?.focus();
    },
    { hidden: isFull },
  );
  draw();
  return { list, add, all, hint: LIST_ALL };
}
