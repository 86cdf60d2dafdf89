// From a JSON schema to its control.
// `names` lists the model's stocks, fleets, parameters and variables, and the columns of the tables.

import { element, hint } from "./dom.js";
import { entries, labelled, record, variants } from "./groups.js";
import * as inputs from "./inputs.js";
import { resolve } from "./schemas.js";
import {
  CHOSEN_FROM,
  ENTRIES,
  FORMS,
  HINTS,
  KEYED_BY,
  LEADING,
  PROMINENT,
  TUCKED_AWAY,
  labelOf,
} from "./vocabulary.js";

const LONGEST_EDITABLE = 20;

const isObject = (value) => value instanceof Object && !Array.isArray(value);

/** `field` is the name of the nearest field: the values of `effort` are in the field `effort` too. */
export function control(unresolved, value, field, names) {
  const schema = resolve(unresolved);
  if (schema.choices) return union(schema, value, field, names);
  if (field === "draws" && schema.properties) return draws(value);
  if (schema.type === "object") {
    const members = isObject(value) ? value : {};
    return schema.properties ? object(schema, members, names) : mapping(schema, members, field, names);
  }
  const given = isObject(value) ? undefined : value;
  const offered = names[CHOSEN_FROM[field]];
  if (schema.type === "array") {
    if (offered) return inputs.ticks(offered, given);
    return schema.maxItems === 2 ? inputs.pair(given) : inputs.numberList(given);
  }
  if (schema.type === "boolean") return inputs.checkbox(given);
  if (schema.enum)
    return inputs.select(schema.enum, given, schema.default ? `${schema.default} (default)` : "");
  if (schema.type !== "string") return inputs.numberInput(given, schema.default);
  return offered ? inputs.select(offered, given, "") : inputs.textInput(given);
}

/** `special` holds controls that stand in for the schema's, by field; null leaves a field out. */
export function object(schema, value, names, special = {}, title = undefined) {
  const rank = (name) => (LEADING.includes(name) ? LEADING.indexOf(name) : LEADING.length);
  const fields = Object.entries(schema.properties).filter(([name]) => special[name] !== null);
  const [parts, more] = [[], []];
  for (const [name, unresolved] of fields.sort(([a], [b]) => rank(a) - rank(b))) {
    const inner = resolve(unresolved);
    const path = `${schema.title}.${name}`;
    const prominent = schema.required?.includes(name) || (PROMINENT.has(name) && !TUCKED_AWAY.has(path));
    let part = { node: "", read: () => inner.const };
    if (special[name]) part = labelled(labelOf(name), undefined, special[name]);
    else if (inner.const === undefined) {
      const description = HINTS[path] ?? unresolved.description;
      part = labelled(labelOf(name), description, control(inner, value[name], name, names));
    }
    (prominent ? parts : more).push([name, part]);
  }
  return record(parts, { more, title });
}

function mapping(schema, value, field, names) {
  const make = (inner) => control(schema.additionalProperties, inner, field, names);
  const keys = names[KEYED_BY[field]];
  if (!keys) {
    const [noun, suggested] = ENTRIES[field] ?? ["entry"];
    return entries(value, noun, names[suggested] ?? [], make);
  }
  const own = new Map(Object.entries(value));
  const parts = keys.map((key) => [key, labelled(key, undefined, make(own.get(key)))]);
  for (const [key, part] of parts) part.node.title = names.meanings?.[key] ?? "";
  const pairs = resolve(schema.additionalProperties).maxItems === 2;
  return record(parts, { layout: pairs ? "grid wide" : "grid" });
}

function union(schema, value, field, names) {
  const { choices, discriminator } = schema;
  if (discriminator) {
    const tag = discriminator.propertyName;
    const tags = choices.map((choice) => choice.properties[tag].const);
    // Among the entries of a list each must have a kind; under a stock's name, it may have none.
    const blank = KEYED_BY[field] ? ["None"] : [];
    const make = (place, given) =>
      place < blank.length
        ? { node: element("span"), read: () => undefined }
        : control(choices[place - blank.length], given, field, names);
    const first = Math.max([...blank, ...tags].indexOf(value?.[tag]), 0);
    return variants([...blank, ...tags].map(labelOf), first, value, labelOf(tag), make);
  }
  if (!choices.some((choice) => choice.type === "object")) return inputs.numberOrText(value);
  if (value?.times?.length > LONGEST_EDITABLE) {
    const description = `A schedule of ${value.times.length} points`;
    return inputs.carried(value, description, () => union(schema, undefined, field, names));
  }
  const first = choices.findIndex((choice) => (choice.type === "object") === isObject(value));
  const make = (place, given) => {
    const choice = choices[place];
    const whole = choice.enum && schema.default ? { ...choice, default: schema.default } : choice;
    // A column that was chosen stays chosen, in the short form and in the detailed one.
    const named = typeof given === "string" ? { column: given } : given;
    return control(
      whole,
      choice.properties?.column ? named : (field === "catches" && given?.column) || given,
      field,
      names,
    );
  };
  const titles = FORMS[field] ?? choices.map((choice) => labelOf(choice.title ?? choice.type));
  return variants(titles, first, value, "Given as", make);
}

function draws(value) {
  const none = () => ({ node: hint("None. Carry a fit on to use its draws."), read: () => undefined });
  const count = Object.values({ ...value?.parameters, ...value?.relative_state })[0]?.length;
  return count ? inputs.carried(value, `${count} draws from the fit`, none) : none();
}
