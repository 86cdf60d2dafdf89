// Building elements. Strings always become text nodes, so nothing that a user wrote is read as HTML.

export const byId = (id) => document.getElementById(id);

let count = 0;
export const newId = () => `field-${++count}`;

/** `on…` attributes are listeners. Attributes and children that are false or undefined are left out. */
export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value !== undefined) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat().filter(Boolean));
  return node;
}

export const button = (text, onclick, attributes = {}) =>
  element("button", { type: "button", onclick, ...attributes }, text);

export const hint = (text) => text && element("p", { class: "hint" }, text);

export const disclosure = (title, open, ...children) =>
  element("details", { open }, element("summary", {}, title), ...children);

/** Show `text` in a node, or hide the node if there is none. */
export function say(node, text) {
  node.textContent = text ?? "";
  node.hidden = !text;
}

/** Tell the form of a change that no input made, such as a row that was removed. */
export const announce = (node) => node.dispatchEvent(new Event("input", { bubbles: true }));
