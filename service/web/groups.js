// Controls that hold other controls. inputs.js says what a control is.

import { announce, button, disclosure, element, hint, newId } from "./dom.js";
import { textInput } from "./inputs.js";
import { withLabels } from "./vocabulary.js";

/** A control shows its default itself. */
const STATED_DEFAULT = /\s*Default: .*$/;

const isInput = (node) => node.matches("input, select, textarea");

const adder = (noun, action) =>
  button(`Add ${/^[aeiou]/.test(noun) ? "an" : "a"} ${noun}`, action, { class: "quiet" });

/** A control under its label, with the schema's description as a hint. */
export function labelled(label, description, control) {
  const { node } = control;
  const note = hint(withLabels(description ?? "").replace(STATED_DEFAULT, ""));
  if (!isInput(node)) {
    const legend = element("legend", {}, label);
    return { ...control, node: element("fieldset", { class: "field" }, legend, note, node) };
  }
  node.id = newId();
  if (note) node.setAttribute("aria-describedby", (note.id = newId()));
  const text = element("label", { for: node.id }, label);
  const tick = node.type === "checkbox";
  const parts = tick ? [node, text, note] : [text, node, note];
  return { ...control, node: element("div", { class: tick ? "field tick" : "field" }, parts) };
}

/** The object that [key, control] pairs make. It is undefined if they are all blank. */
function gather(parts) {
  const given = parts.map(([key, part]) => [key, part.read()]).filter(([, value]) => value !== undefined);
  return given.length ? Object.fromEntries(given) : undefined;
}

/** Fixed keys. `more` is put away under a disclosure, open if any is filled in and it is not `folded`. */
export function record(parts, { more = [], layout = "fields", title = "More", folded = false } = {}) {
  const nodes = (some) => some.map(([, part]) => part.node);
  const all = [...parts, ...more];
  const rest = more.length > 0 && disclosure(title, !folded && gather(more) !== undefined, nodes(more));
  const node = element("div", { class: layout }, nodes(parts), rest);
  return { node, read: () => gather(all), child: (key) => new Map(all).get(key) };
}

/** Keys that the user writes, each with the control that `make(value)` gives. `blank` is what an unfilled one reads as. */
export function entries(values, noun, suggestions, make, blank = undefined) {
  const rows = [];
  const offered = element(
    "datalist",
    { id: newId() },
    suggestions.map((name) => new Option(name)),
  );
  const add = adder(noun, onAdd);
  const node = element("div", {}, offered, add);

  function onAdd() {
    addRow().name.node.focus();
    announce(node);
  }

  function addRow(key, value) {
    const name = textInput(key, {
      "aria-label": `Name of the ${noun}`,
      placeholder: "Name",
      list: offered.id,
    });
    const inner = make(value);
    const remove = button("Remove", () => removeRow(row), { class: "quiet" });
    const brief = inner.node.matches("input, .pair");
    const parts = brief
      ? [name.node, inner.node, remove]
      : [element("div", { class: "line" }, name.node, remove), inner.node];
    const row = { ...inner, name, node: element("div", { class: brief ? "entry brief" : "entry" }, parts) };
    const relabel = () => {
      const called = `${noun} ${name.node.value}`.trim();
      remove.ariaLabel = `Remove ${called}`;
      if (isInput(inner.node)) inner.node.ariaLabel = `Value of ${called}`;
    };
    name.node.addEventListener("input", relabel);
    relabel();
    rows.push(row);
    add.before(row.node);
    return row;
  }

  function removeRow(row) {
    rows.splice(rows.indexOf(row), 1);
    row.node.remove();
    add.focus();
    announce(node);
  }

  function read() {
    const keys = rows.map((row) => row.name.read());
    rows.forEach((row, place) => {
      const [key, empty] = [keys[place], row.read() === undefined];
      if (!key && !empty) row.name.node.setCustomValidity(`Give this ${noun} a name, or remove it.`);
      else if (key && keys.indexOf(key) < place) row.name.node.setCustomValidity("This name is taken.");
      else if (key && empty && blank === undefined)
        row.name.node.setCustomValidity(`Fill this ${noun} in, or remove it.`);
    });
    const named = rows.map((row, place) => [keys[place], { read: () => row.read() ?? blank }]);
    return gather(named.filter(([key]) => key));
  }

  for (const [key, value] of Object.entries(values ?? {})) addRow(key, value);
  const child = (key) => rows.find((row) => row.name.node.value.trim() === key);
  return { node, read, child };
}

/** A list of the controls that `make(value)` gives. Blank ones are left out. */
export function list(values, noun, make) {
  const rows = [];
  const add = adder(noun, () => addRow().node.querySelector("input, select, textarea").focus());
  const node = element("div", {}, add);

  function addRow(value) {
    const inner = make(value);
    if (isInput(inner.node)) inner.node.ariaLabel = noun[0].toUpperCase() + noun.slice(1);
    const remove = button("Remove", removeRow, { class: "quiet", "aria-label": `Remove this ${noun}` });
    const row = { ...inner, node: element("div", { class: "entry item" }, inner.node, remove) };
    function removeRow() {
      rows.splice(rows.indexOf(row), 1);
      row.node.remove();
      add.focus();
      announce(node);
    }
    rows.push(row);
    add.before(row.node);
    return row;
  }

  (values ?? []).forEach((value) => addRow(value));
  const filled = () => rows.filter((row) => row.read() !== undefined);
  const read = () => (filled().length ? filled().map((row) => row.read()) : undefined);
  return { node, read, child: (place) => filled()[place] };
}

/** One of several forms, picked from a menu. `make(place, value)` gives a form's control. */
export function variants(titles, first, value, menuLabel, make) {
  const options = titles.map((title, place) => new Option(title, place, false, place === first));
  const menu = element("select", { "aria-label": menuLabel, oninput: swap }, options);
  const holder = element("div", { class: "field" });
  let control;

  function show(place, given) {
    control = make(place, given);
    if (isInput(control.node)) control.node.ariaLabel = titles[place];
    holder.replaceChildren(control.node);
  }

  // What two forms have in common, such as an effort, stays filled in.
  function swap() {
    const before = control.read();
    show(Number(menu.value), before);
  }

  show(first, value);
  const node = element("div", { class: "variants" }, menu, holder);
  return { node, read: () => control.read(), child: (key) => control.child?.(key) };
}
