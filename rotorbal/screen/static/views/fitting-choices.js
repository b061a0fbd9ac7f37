// The other ways to carry out a step. Each shows its fields only once it is chosen.

import { field, menu, numberBox, switcher, tickBox } from "../controls.js";
import { html } from "../dom.js";
import { settingsOf } from "./settings.js";
import { stockField } from "./setup.js";

const POINTS = { 118: "Twist drill, 118°", 135: "Twist drill, 135°", 180: "Flat bottom" };
const WAYS = [
  ["", "Along the axis"],
  ["rim", "From the rim"],
];
const COUNTS = [
  ["2", "2"],
  ["3", "3"],
];

function styleNames(job) {
  const holed = job.planes.filter((plane) => plane.holes_deg.length);
  const onto = holed.every((plane) => plane.hole_word === "blade") ? "blades" : "holes";
  return {
    add: "Add",
    remove: "Remove",
    split: `Split onto ${onto}`,
    stock: "Stock weights",
    slide: "Sliding weights",
  };
}

/** Return a maker of controls that each change one key of `values`, and hand on all of them. */
function controlsOf(start, onEdit) {
  const values = { ...start };
  const edit =
    (key, read = (value) => value) =>
    (event) =>
      onEdit({ ...Object.assign(values, { [key]: read(event.target.value) }) });
  return {
    box: (make, key, attributes) => make({ value: values[key], oninput: edit(key), ...attributes }),
    list: (choices, key, shown = values[key], read) =>
      menu(choices, shown, { onchange: edit(key, read) }),
  };
}

function drillFields(job, drill, materials, onEdit) {
  const { box, list } = controlsOf(drill, onEdit);
  const points = Object.entries({ [drill.point_deg]: `${drill.point_deg}°`, ...POINTS });
  const names = materials.map((name) => [name, name.replace("-", " ")]);
  return html(
    "div.stack.tight",
    {},
    html(
      "div.fields",
      {},
      field("Drill diameter", box(numberBox, "diameter", { placeholder: "for the depth" }), {
        unit: job.length_unit,
      }),
      field("Rotor's material", list(names, "material")),
      field("Point", list(points, "point_deg")),
      field("Direction", list(WAYS, "from_rim", drill.from_rim ? "rim" : "", Boolean)),
    ),
    html("p.hint", {}, "Make sure that the part is thick enough, and strong enough with the hole."),
  );
}

function slidingFields(job, sliding, onEdit) {
  const { box, list } = controlsOf(sliding, onEdit);
  return html(
    "div.fields.narrow",
    {},
    field("Each weighs", box(numberBox, "mass"), { unit: job.mass_unit }),
    field("How many", list(COUNTS, "count")),
  );
}

function radiusFields(job, radii, onEdit) {
  const planes = job.planes.filter((plane) => plane.radius_mm);
  const start = Object.fromEntries(planes.map(({ name }) => [name, ""]));
  const { box } = controlsOf({ ...start, ...radii }, onEdit);
  const one = ({ name, radius_text: placeholder }) =>
    field(`Radius in ${name}`, box(numberBox, name, { placeholder }), { unit: job.length_unit });
  return html("div.fields.narrow", {}, planes.map(one));
}

/** `redraft` is given each change to the form; `show` follows the plan that comes of it. */
export function fittingChoices({ app, draft, plan: first, redraft, keepTrial }) {
  const { job } = app;
  const { form } = draft;
  const { drill, sliding, materials } = first.tools;
  const names = styleNames(job);
  const ownFields = {
    remove: drillFields(job, form.drill ?? drill, materials, (typed) => redraft({ drill: typed })),
    slide: slidingFields(job, form.sliding ?? sliding, (typed) => redraft({ sliding: typed })),
    stock: html("div.narrow", {}, stockField(job, settingsOf(app))),
  };
  const radii = html("div", {});
  const remark = html("p.sliding-remark");

  function offerRadii(isWanted, typed = {}) {
    radii.replaceChildren(
      ...(isWanted ? [radiusFields(job, typed, (all) => redraft({ radii: all }))] : []),
    );
    moving.control.checked = isWanted;
  }

  function chooseStyle(style) {
    // Stock weights have their holes, and sliding weights their groove.
    const isFixed = style === "stock" || style === "slide";
    if (isFixed) offerRadii(false);
    redraft(isFixed ? { style, radii: {} } : { style });
  }

  const moving = tickBox("Another radius", false, (isWanted) => {
    offerRadii(isWanted);
    if (isWanted) radii.querySelector("input").focus();
    else redraft({ radii: {} });
  });
  const keeping = first.trial_plane
    ? "Leave the earlier trial weight on"
    : "Leave the trial weight on";
  const styles = first.styles.map((style) => [style, names[style]]);
  const ticks = [
    first.can_keep_trial && tickBox(keeping, Boolean(form.keep_trial), keepTrial),
    first.style &&
      first.can_combine &&
      tickBox("Combine with the weights that are on", Boolean(form.combine), (combine) =>
        redraft({ combine }),
      ),
    first.style && moving,
  ];
  const bar = html(
    "div.choices",
    {},
    first.style && switcher("How to correct", styles, first.style, chooseStyle),
    ticks,
  );
  offerRadii(Object.values(form.radii ?? {}).some(Boolean), form.radii);

  function show(plan) {
    for (const [style, fields] of Object.entries(ownFields)) fields.hidden = style !== plan.style;
    moving.hidden = !plan.can_move;
    remark.textContent = plan.sliding_remark;
  }

  const parts = first.style && [Object.values(ownFields), remark, radii];
  return { element: bar.hasChildNodes() && html("div.stack.tight", {}, bar, parts), show };
}
