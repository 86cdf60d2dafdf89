// From a JSON schema to its control.
// `names` lists the model's stocks, fleets, parameters and variables, and the columns of the tables.

import { element, hint } from "./dom.js";
import { entries, labelled, list, record, variants } from "./groups.js";
import * as inputs from "./inputs.js";
import { resolve } from "./schemas.js";
import { isObject } from "./values.js";
import {
  CHOICES,
  CHOSEN_FROM,
  COMPACT,
  ENTRIES,
  FOLDED,
  FORMS,
  HINTS,
  ITEMS,
  KEYED_BY,
  LEADING,
  PROMINENT,
  RENAMED,
  RULE,
  TUCKED_AWAY,
  labelOf,
} from "./vocabulary.js";

const LONGEST_EDITABLE = 20;

/** `field` is the name of the nearest field: the values of `effort` are in the field `effort` too. */
export function control(unresolved, value, field, names) {
  const schema = resolve(unresolved);
  if (schema.choices) return union(schema, value, field, names);
  if (field === "draws" && schema.properties) return draws(value);
  if (schema.properties?.kind?.const === RULE) return rule(value);
  if (schema.type === "object") {
    const members = isObject(value) ? value : {};
    return schema.properties ? object(schema, members, names) : mapping(schema, members, field, names);
  }
  const given = isObject(value) ? undefined : value;
  const offered = names[CHOSEN_FROM[field]];
  if (schema.type === "array") return array(schema, given, field, names);
  if (schema.type === "boolean") return inputs.checkbox(given, schema.default);
  if (schema.enum)
    return inputs.select(schema.enum, given, schema.default ? `${schema.default} (default)` : "Default");
  if (schema.type !== "string") return inputs.numberInput(given, schema.default);
  return offered ? inputs.select(offered, given, "") : inputs.textInput(given);
}

const isPair = (schema) =>
  schema.maxItems === 2 && resolve(schema.items ?? schema.prefixItems[0]).type !== "array";

function array(schema, value, field, names) {
  const offered = names[CHOSEN_FROM[field]];
  if (offered) return inputs.ticks(offered, value, field === "estimate");
  if (isPair(schema)) return inputs.pair(value);
  const items = resolve(schema.items);
  if (["number", "integer"].includes(items.type)) return inputs.numberList(value);
  const make = (item) =>
    items.type === "string"
      ? inputs.textInput(item, { class: "expression" })
      : control(items, item, field, names);
  return list(value, ITEMS[field] ?? "item", make);
}

/** `special` holds controls that stand in for the schema's, by field; null leaves a field out. */
export function object(schema, value, names, special = {}, title = undefined) {
  const rank = (name) => (LEADING.includes(name) ? LEADING.indexOf(name) : LEADING.length);
  const fields = Object.entries(schema.properties).filter(([name]) => special[name] !== null);
  const [parts, more] = [[], []];
  for (const [name, unresolved] of fields.sort(([a], [b]) => rank(a) - rank(b))) {
    const inner = resolve(unresolved);
    const path = `${schema.title}.${name}`;
    const field = RENAMED[path] ?? name;
    const prominent = schema.required?.includes(name) || (PROMINENT.has(field) && !TUCKED_AWAY.has(path));
    let part = { node: "", read: () => inner.const };
    if (special[name]) part = labelled(labelOf(field), undefined, special[name]);
    else if (field === "stock" && names.stocks.length === 1) part.read = () => names.stocks[0];
    else if (inner.const === undefined) {
      const description = HINTS[path] ?? unresolved.description;
      part = labelled(labelOf(field), description, control(inner, value[name], field, names));
    }
    (prominent ? parts : more).push([name, part]);
  }
  const layout = COMPACT.has(schema.title) ? "grid" : "fields";
  return record(parts, { more, layout, title, folded: FOLDED.has(schema.title) });
}

function mapping(schema, value, field, names) {
  const [noun, suggested, innerField] = ENTRIES[field] ?? ["entry"];
  const make = (inner) => control(schema.additionalProperties, inner, innerField ?? field, names);
  const keys = names[KEYED_BY[field]];
  if (!keys) return entries(value, noun, names[suggested] ?? [], make);
  const own = new Map(Object.entries(value));
  const parts = keys.map((key) => [key, labelled(names.labels?.[key] ?? key, undefined, make(own.get(key)))]);
  for (const [key, part] of parts) part.node.title = names.meanings?.[key] ?? "";
  const wide = isPair(resolve(schema.additionalProperties)) || keys.some((key) => names.labels?.[key]);
  return record(parts, { layout: wide ? "grid wide" : "grid" });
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
  const suits = (choice) => (choice.type === "object") === isObject(value);
  const holds = (choice) => suits(choice) && Object.keys(value ?? {}).some((key) => choice.properties?.[key]);
  const first = Math.max(choices.findIndex(choices.some(holds) ? holds : suits), 0);
  const make = (place, given) => {
    const choice = choices[place];
    // A column that was chosen stays chosen, in the short form and in the detailed one.
    const named = typeof given === "string" ? { column: given } : given;
    return control(
      choice,
      choice.properties?.column ? named : (CHOSEN_FROM[field] === "columns" && given?.column) || given,
      field,
      names,
    );
  };
  const titles =
    FORMS[field] ??
    choices.map(
      (choice) => CHOICES[choice.title] ?? CHOICES[choice.type] ?? labelOf(choice.title ?? choice.type),
    );
  return variants(titles, first, value, "Given as", make);
}

const absent = (text) => () => ({ node: hint(text), read: () => undefined });

function draws(value) {
  const none = absent("None. A fit supplies them.");
  const count = Object.values({ ...value?.parameters, ...value?.relative_state })[0]?.length;
  return count ? inputs.carried(value, `${count} draws from the fit`, none) : none();
}

function rule(value) {
  const none = absent('None. Run "Harvest rule", then press "Test its risk".');
  return value?.kind === RULE ? inputs.carried(value, "The table of a harvest rule", none) : none();
}
