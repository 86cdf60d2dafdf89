// The current fishery, and where each of its numbers came from.

import { button, element } from "./dom.js";
import { isPlaceholder } from "./origins.js";
import { stepsOf } from "./values.js";
import { GROUPS, describe, labelOf } from "./vocabulary.js";
import { listed, number } from "./words.js";

const MOST_QUOTED = 4;

/** `leaves` is what `Fishery.trace` gives. `onConfirm(leaves)` is told when the user vouches for some. */
export function fisheryView(fishery, leaves, caveats, onConfirm) {
  const files = leaves.filter(({ pointer }) => pointer.startsWith("/tables/"));
  const bySource = Map.groupBy(
    leaves.filter((leaf) => !files.includes(leaf)),
    (leaf) => leaf.source,
  );
  const row = (term, text, marked, ...more) =>
    element("div", { class: marked && "marked" }, element("dt", {}, term), element("dd", {}, text, more));
  const rows = [...bySource].map(([source, own]) => {
    const marked = fishery.own && isPlaceholder(source);
    const vouch = marked && button("These are right", () => onConfirm(own), { class: "quiet" });
    const fields = [...Map.groupBy(own, (leaf) => describe(leaf.pointer))];
    return row(source, fields.map(([name, some]) => quoted(name, some, fishery)).join(" · "), marked, vouch);
  });
  return [
    element(
      "h2",
      {},
      element("span", {}, fishery.own ? "Your fishery: " : "Example fishery: "),
      fishery.title,
    ),
    element("dl", {}, files.length > 0 && row("Data", listed(files.map((file) => file.source))), rows),
    ...caveats.map((text) => element("p", { class: "warnings" }, text)),
  ];
}

/** "Prices (cod 10, hake 15)", or the field's name alone where its values are many or long. */
function quoted(field, parts, { display }) {
  const leaves = withRanges(parts);
  const written = (value) =>
    Array.isArray(value) ? value.map((end) => number(end)).join(" to ") : number(value);
  const isBrief = ({ pointer, value }) =>
    !/^\/(strategies|indices|catches)\//.test(pointer) &&
    (Array.isArray(value) ? value.length === 2 && value.every(Number.isFinite) : Number.isFinite(value));
  const keyOf = ({ pointer }) => {
    const keys = stepsOf(pointer).filter((key) => !GROUPS.includes(key) && labelOf(key) !== field);
    return keys.map((key) => `${display.names?.[key] ?? key}\u00a0`).join("");
  };
  if (!leaves.every(isBrief)) return field;
  if (leaves.length > MOST_QUOTED)
    return `${field} (${listed(
      leaves.map((leaf) => keyOf(leaf).trim()),
      MOST_QUOTED,
    )})`;
  return `${field} (${leaves.map((leaf) => keyOf(leaf) + written(leaf.value)).join(", ")})`;
}

/** A prior's `low` and `high` as one leaf. */
function withRanges(leaves) {
  const byRange = Map.groupBy(leaves, ({ pointer }) => pointer.replace(/\/(low|high)$/, ""));
  return [...byRange].map(([pointer, [first, second]]) =>
    second ? { pointer, value: [first.value, second.value] } : first,
  );
}
