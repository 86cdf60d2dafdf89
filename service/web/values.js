// Plain JSON values.

export const isObject = (value) => value instanceof Object && !Array.isArray(value);

export const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

export const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value, name)]));

export const only = (object, keep) =>
  Object.fromEntries(Object.entries(object ?? {}).filter(([name, value]) => keep(name, value)));

export const distinct = (items) => [...new Set(items)];

export const rounded = (value) => Number(value.toPrecision(4));

/** A short stand-in for a value, by which to tell whether it has changed (32-bit FNV-1a). */
export function digest(value) {
  let hash = 0x811c9dc5;
  for (const letter of JSON.stringify(value)) hash = Math.imul(hash ^ letter.codePointAt(0), 0x01000193);
  return hash;
}

/** RFC 6901 */
export const pointerTo = (parent, key) => `${parent}/${key.replaceAll("~", "~0").replaceAll("/", "~1")}`;

export const stepsOf = (pointer) =>
  pointer
    .split("/")
    .slice(1)
    .map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
