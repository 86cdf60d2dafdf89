// The control of a request's `model`: a catalogue model's values, or the user's own equations.
// Besides what every control has, it has names(): the stocks, fleets and parameters as they stand.

import { announce, disclosure, element, hint } from "./dom.js";
import { control } from "./fields.js";
import { entries, labelled, record } from "./groups.js";
import { expressionInput, numberInput, select, textInput } from "./inputs.js";
import { modelSchema, resolve } from "./schemas.js";

export const CUSTOM = "custom";

const GROWTH =
  "Each stock's rate of change without fishing. Use + - * / ^, exp, log, sqrt, sin, cos, tanh and t.";

const withoutNulls = (values) =>
  Object.fromEntries(Object.entries(values ?? {}).filter(([, value]) => value !== null));

function presetValues(entry, preset) {
  const defaults = Object.entries(entry.parameters).map(([name, parameter]) => [name, parameter.default]);
  return { ...withoutNulls(Object.fromEntries(defaults)), ...entry.presets[preset] };
}

const allValues = (entry, model) => ({
  ...presetValues(entry, model.preset),
  ...withoutNulls(model.parameters),
});

/** A catalogue model written out, as a start for the user's own. */
export const asCustom = (entry, model) => ({
  name: CUSTOM,
  growth: entry.growth,
  fleets: entry.fleets,
  parameters: allValues(entry, model),
});

/** `entry` is what /v1/models/{name} gives. */
export const modelForm = (entry, model, open) =>
  model.name === CUSTOM ? customForm(model) : catalogueForm(entry, model, open);

function catalogueForm(entry, model, open) {
  const schema = modelSchema(entry.name).properties;
  const values = allValues(entry, model);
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
  ]);

  function read() {
    const { parameters: given = {}, ...rest } = form.read() ?? {};
    const usual = presetValues(entry, rest.preset);
    for (const [name, box] of boxes) box.node.querySelector("input").placeholder = usual[name] ?? "";
    const changed = Object.entries(given).filter(([name, value]) => value !== usual[name]);
    return { name: entry.name, ...rest, ...(changed.length && { parameters: Object.fromEntries(changed) }) };
  }

  const meanings = { ...entry.stocks, ...entry.efforts };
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
  const [stocks, fleets, names] = [entry.stocks, entry.fleets, entry.parameters].map(Object.keys);
  return { node, read, child: form.child, names: () => ({ stocks, fleets, parameters: names, meanings }) };
}

function customForm(model) {
  const schema = modelSchema(CUSTOM).properties;
  const catches = (value) =>
    entries(value, "stock caught", [], (text) => textInput(text, { class: "expression" }));
  const growth = entries(model.growth, "stock", [], expressionInput);
  const fleets = entries(model.fleets, "fleet", [], catches);
  const parameters = entries(model.parameters, "parameter", [], (value) => numberInput(value));
  const form = record([
    ["growth", labelled("Growth", GROWTH, growth)],
    ["fleets", labelled("Fleets", schema.fleets.description, fleets)],
    ["parameters", labelled("Parameters", undefined, parameters)],
  ]);
  const distinct = (list) => [...new Set(list.keys())];
  return {
    node: disclosure("Equations and parameters", true, form.node),
    read: () => ({ name: CUSTOM, ...form.read() }),
    child: form.child,
    names: () => ({ stocks: distinct(growth), fleets: distinct(fleets), parameters: distinct(parameters) }),
  };
}
