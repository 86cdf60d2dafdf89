// Where each number came from. A number keeps its source for as long as it keeps its value and its place.

import { digest, isObject, pointerTo } from "./values.js";
import { RULE } from "./vocabulary.js";

export const EXAMPLE = "Example value";
export const ASSUMED = "Assumed";
export const SUGGESTED = "Suggested";
export const YOURS = "Entered by you";
export const EXAMPLE_FIT = "Fit to the example's synthetic data";

/** Such a number is only there to be replaced by the fishery's own. */
export const isPlaceholder = (source) => source === EXAMPLE || source === ASSUMED;

/** Values that are kept or removed as a whole. */
const isWhole = (value, pointer) =>
  !isObject(value) || pointer.endsWith("/draws") || Array.isArray(value.times) || value.kind === RULE;

/** The [pointer, value] of each number, text or list in a request. */
export const leavesOf = (value, pointer = "") =>
  isWhole(value, pointer)
    ? [[pointer, value]].filter(() => value !== undefined && value !== null)
    : Object.entries(value).flatMap(([key, part]) => leavesOf(part, pointerTo(pointer, key)));

const keyOf = (pointer, value) => `${pointer}=${digest(value)}`;

/** `origins` is a plain object, so that it can be saved. */
export function record(origins, fields, source, parent = "") {
  for (const [pointer, value] of leavesOf(fields, parent)) origins[keyOf(pointer, value)] = source;
}

/** Each leaf as {pointer, value, source}. */
export const traced = (origins, fields, parent = "") =>
  leavesOf(fields, parent).map(([pointer, value]) => ({
    pointer,
    value,
    source: origins[keyOf(pointer, value)] ?? YOURS,
  }));

/** Whether the user has entered any part of the value at a pointer. */
export const isYours = (origins, value, pointer) =>
  traced(origins, value, pointer).some((leaf) => leaf.source === YOURS);

/** A request's `display.sources`: each source under the shortest pointer that it covers whole. */
export function asSources(leaves) {
  const sources = {};
  for (const { pointer, source } of leaves) {
    const steps = pointer.split("/");
    const above = steps.map((_, place) => steps.slice(0, place + 2).join("/"));
    const covers = (start) => leaves.every((leaf) => leaf.source === source || !isUnder(leaf.pointer, start));
    sources[above.find(covers)] = source;
  }
  return sources;
}

/** The reverse, for a request that was sent earlier. */
export function recordSources(origins, fields, sources) {
  for (const [pointer, value] of leavesOf(fields)) {
    const start = Object.keys(sources).find((known) => isUnder(pointer, known));
    if (start) record(origins, value, sources[start], pointer);
  }
}

const isUnder = (pointer, start) => `${pointer}/`.startsWith(`${start}/`);
