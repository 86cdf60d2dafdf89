// The control of a request's `model`: a catalogue model's values, or the user's own equations.

import { announce, disclosure, element, hint } from "./dom.js";
import { control } from "./fields.js";
import { entries, labelled, record } from "./groups.js";
import { expressionInput, nameList, numberInput, select, textInput } from "./inputs.js";
import { CUSTOM, parameterValues, presetValues } from "./models.js";
import { modelSchema, resolve } from "./schemas.js";
import { labelOf } from "./vocabulary.js";

const GROWTH =
  "Each stock's rate of change apart from the catches. Use + - * / ^, exp, ln, sqrt, sin, cos, min, max, abs and t.";

/** `entry` is what /v1/models/{name} gives. */
export const modelForm = (entry, model, open) =>
  model.name === CUSTOM ? customForm(model) : catalogueForm(entry, model, open);

const period = (schema, value, usual) => [
  "period",
  labelled(labelOf("period"), resolve(schema.period).description, numberInput(value, usual ?? undefined)),
];

function catalogueForm(entry, model, open) {
  const schema = modelSchema(entry.name).properties;
  const values = parameterValues(entry, model);
  const boxes = Object.entries(resolve(schema.parameters).properties).map(([name, { description }]) => [
    name,
    labelled(name, description, numberInput(values[name])),
  ]);
  const parameters = record(boxes, { layout: "grid wide" });
  const preset = select(Object.keys(entry.presets), model.preset, "None");
  preset.node.addEventListener("input", () => {
    const chosen = presetValues(entry, preset.read());
    for (const [name, box] of boxes) box.node.querySelector("input").value = chosen[name] ?? "";
    announce(parameters.node);
  });
  const form = record([
    ["preset", labelled("Preset", "Fills in the values below.", preset)],
    ...(schema.forms
      ? [["forms", labelled("Forms", "", control(schema.forms, model.forms, "forms", {}))]]
      : []),
    ["parameters", parameters],
    period(schema, model.period, entry.period),
  ]);

  function read() {
    const { parameters: given = {}, ...rest } = form.read() ?? {};
    const usual = presetValues(entry, rest.preset);
    for (const [name, box] of boxes) box.node.querySelector("input").placeholder = usual[name] ?? "";
    const changed = Object.entries(given).filter(([name, value]) => value !== usual[name]);
    return { name: entry.name, ...rest, ...(changed.length && { parameters: Object.fromEntries(changed) }) };
  }

  const glossary = Object.entries(entry.stocks).map(([name, meaning]) => `${name}: ${meaning}`);
  const equations = Object.entries(entry.equations).map(([stock, text]) => `d${stock}/dt = ${text}`);
  const node = element(
    "div",
    {},
    hint(entry.summary),
    hint(glossary.join(" · ")),
    disclosure(
      "Parameters and equations",
      open,
      form.node,
      element(
        "div",
        { class: "equations" },
        equations.map((text) => element("p", {}, text)),
      ),
      hint(`${schema.forms ? "With the default forms. " : ""}To change them, choose "Your own equations".`),
      hint(`Source: ${entry.source}`),
    ),
  );
  return { node, read, child: form.child };
}

function customForm(model) {
  const schema = modelSchema(CUSTOM).properties;
  const caught = (value) =>
    entries(value, "stock caught", [], (text) => textInput(text, { class: "expression" }));
  const field = (name, label, part) => [name, labelled(label, schema[name].description, part)];
  const form = record(
    [
      ["growth", labelled("Growth", GROWTH, entries(model.growth, "stock", [], expressionInput, ""))],
      field("fleets", "Fleets", entries(model.fleets, "fleet", [], caught)),
      field(
        "parameters",
        "Parameters",
        entries(model.parameters, "parameter", [], (value) => numberInput(value), null),
      ),
    ],
    {
      title: "Other catches, controls and seasons",
      more: [
        field(
          "catches",
          "Catches not in proportion to effort",
          entries(model.catches, "whole catch", [], caught),
        ),
        field("controls", "Controls", nameList(model.controls)),
        field("signed", "States that may be negative", nameList(model.signed)),
        period(schema, model.period),
      ],
    },
  );
  return {
    node: disclosure("Equations and parameters", true, form.node),
    read: () => ({ name: CUSTOM, ...form.read() }),
    child: form.child,
  };
}
