// Controls for single values. Every control, here and in groups.js, is an object with
//   node        its element
//   read()      its value, or undefined if it is blank
//   child(key)  the control of one of its parts, if it has parts. A JSON pointer is followed by this.

import { announce, button, element } from "./dom.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const NOT_A_NUMBER = "Write a number, such as 0.5, 1200 or 1e6, with a point and no commas.";

function asNumber(text) {
  const plain = text.replace("\u2212", "-");
  return NUMBER.test(plain) && Number.isFinite(Number(plain)) ? Number(plain) : undefined;
}

/** `parse` gives a text's value, or undefined to refuse it with `complaint`. */
function typed(node, text, parse, complaint) {
  node.value = text;
  const read = () => {
    const given = node.value.trim();
    const value = given ? parse(given) : undefined;
    node.setCustomValidity(given && value === undefined ? complaint : "");
    // A slip is kept, so that it is still there to mend when the form is rebuilt.
    return value ?? (given || undefined);
  };
  return { node, read };
}

const box = (attributes, tag = "input") =>
  element(tag, { autocomplete: "off", autocapitalize: "off", spellcheck: "false", ...attributes });

export const numberInput = (value, placeholder) =>
  typed(box({ placeholder }), value ?? "", asNumber, NOT_A_NUMBER);

export const textInput = (value, attributes) => typed(box(attributes), value ?? "", (text) => text);

export const numberOrText = (value) => typed(box(), value ?? "", (text) => asNumber(text) ?? text);

export const expressionInput = (value) =>
  typed(box({ class: "expression", rows: 2 }, "textarea"), value ?? "", (text) => text);

export function numberList(values) {
  const parse = (text) => {
    const numbers = text
      .split(/[\s,;]+/)
      .filter(Boolean)
      .map(asNumber);
    return numbers.includes(undefined) ? undefined : numbers;
  };
  const text = [values ?? []].flat().join(", ");
  return typed(box({ placeholder: "0, 5, 10" }), text, parse, "Write numbers with commas between them.");
}

/** Names with commas between them. */
export const nameList = (values) =>
  typed(box(), (values ?? []).join(", "), (text) => text.split(/[\s,;]+/).filter(Boolean));

export function checkbox(value, usual = false) {
  const node = element("input", { type: "checkbox", checked: value ?? usual });
  return { node, read: () => (node.checked === usual ? undefined : node.checked) };
}

/** `blank` names the choice of no value, if there is to be one. */
export function select(options, value, blank) {
  const node = element("select", {}, blank !== undefined && new Option(blank, ""));
  node.append(...options.map((option) => new Option(option, option, false, option === value)));
  return { node, read: () => node.value || undefined };
}

/** If none is ticked, it is blank unless `required`. */
export function ticks(names, chosen = [], required = false) {
  const boxes = names.map((name) => checkbox(chosen.includes(name)));
  const labels = names.map((name, place) => element("label", {}, boxes[place].node, name));
  const read = () => {
    const ticked = names.filter((_, place) => boxes[place].read());
    return ticked.length || required ? ticked : undefined;
  };
  return { node: element("div", { class: "ticks" }, labels), read };
}

export function pair(values) {
  const ends = [0, 1].map((place) => numberInput(values?.[place]));
  ends[0].node.ariaLabel = "From";
  ends[1].node.ariaLabel = "To";
  const read = () => {
    const given = ends.map((end) => end.read());
    const missing = given.indexOf(undefined);
    if (given.every((end) => end === undefined)) return undefined;
    if (missing >= 0) ends[missing].node.setCustomValidity("Give both ends, or neither.");
    return given;
  };
  const node = element("div", { class: "pair" }, ends[0].node, "to", ends[1].node);
  return { node, read, child: (place) => ends[place] };
}

/** A value that is too long to edit, such as a fit's draws. It can be kept or removed. */
export function carried(value, description, afterwards) {
  const text = element("span", {}, description);
  const remove = button("Remove", clear, { class: "quiet" });
  const node = element("div", { class: "line" }, text, remove);
  let control = { read: () => value };
  function clear() {
    control = afterwards();
    node.replaceChildren(control.node);
    node.querySelector("input, select")?.focus();
    announce(node);
  }
  return { node, read: () => control.read(), child: (key) => control.child?.(key) };
}
