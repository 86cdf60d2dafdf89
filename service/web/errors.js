// Putting each error at the field that caused it.

import { element, newId } from "./dom.js";
import { stepsOf } from "./values.js";
import { withLabels } from "./vocabulary.js";

const INPUTS = "input, select, textarea";
const HOLDERS = ".field, .entry, details";

function describe(input, change) {
  const ids = input.getAttribute("aria-describedby")?.split(" ") ?? [];
  input.setAttribute("aria-describedby", change(ids).join(" ").trim());
}

export function clearErrors(root) {
  for (const message of root.querySelectorAll(".error")) message.remove();
  for (const input of root.querySelectorAll("[aria-invalid]")) {
    input.removeAttribute("aria-invalid");
    describe(input, (ids) => ids.filter((id) => document.getElementById(id)));
  }
}

/** Write `text` at a control's node and bring it into the open. Returns what should get the focus. */
export function markError(node, text) {
  const message = element("p", { class: "error", id: newId(), tabindex: -1 }, text);
  const holder = node.closest(HOLDERS) ?? node;
  const inside = node.matches(INPUTS) ? [node] : [...node.querySelectorAll(INPUTS)];
  // A fault of a whole group goes above its fields, and marks none of them.
  const group = holder.matches("fieldset") && inside.length > 2;
  if (group) holder.firstElementChild.after(message);
  else holder.append(message);
  for (const input of inside.length > 2 ? [] : inside) {
    input.setAttribute("aria-invalid", "true");
    describe(input, (ids) => [...ids, message.id]);
  }
  for (let above = holder; (above = above.closest("details")); above = above.parentElement) above.open = true;
  return inside.length > 2 ? message : (inside.at(-1) ?? message);
}

/** The deepest control on the way to a JSON pointer. */
export function locate(root, pointer) {
  let found = root;
  for (const step of stepsOf(pointer)) {
    const next = found.child?.(step);
    if (!next?.node) break;
    found = next;
  }
  return found;
}

/** The form shows fields by their labels, so their names in JSON would only puzzle. */
const plain = (detail) => withLabels(detail.replace(/^'\w+' is required/, "This is required"));

function focusFirst(targets) {
  targets[0]?.focus({ preventScroll: true });
  targets[0]?.scrollIntoView({ block: "center" });
}

/** Show a problem's `errors` in the control `root`. Returns those that found their field. */
export function showErrors(root, errors) {
  const placed = errors.filter(({ pointer }) => locate(root, pointer) !== root);
  focusFirst(placed.map(({ pointer, detail }) => markError(locate(root, pointer).node, plain(detail))));
  return placed;
}

/** Show what the controls refused when they were last read. Returns whether there was anything. */
export function showSlips(form) {
  const refused = [...form.querySelectorAll(INPUTS)].filter((input) => input.validity.customError);
  focusFirst(refused.map((input) => markError(input, input.validationMessage)));
  return refused.length > 0;
}
