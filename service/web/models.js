// A request's `model`, read with the help of its catalogue entry (what /v1/models/{name} gives).

import { only } from "./values.js";

export const CUSTOM = "custom";

const withoutNulls = (values) => only(values, (_, value) => value !== null && value !== undefined);

export function presetValues(entry, preset) {
  const defaults = Object.entries(entry.parameters).map(([name, parameter]) => [name, parameter.default]);
  return { ...withoutNulls(Object.fromEntries(defaults)), ...entry.presets[preset] };
}

/** Every parameter that has a value. */
export const parameterValues = (entry, model) => ({
  ...(model.name !== CUSTOM && presetValues(entry, model.preset)),
  ...withoutNulls(model.parameters),
});

/** Its equations, as a custom model states them. */
export function equationsOf(entry, model) {
  const { growth, fleets, catches, controls, signed } = model.name === CUSTOM ? model : entry;
  const parts = only({ fleets, catches, controls, signed }, (_, part) => Object.keys(part ?? {}).length);
  return { growth: growth ?? {}, ...parts };
}

/** A catalogue model written out, as a start for the user's own. A parameter without a value is null. */
export function asCustom(entry, model) {
  const values = parameterValues(entry, model);
  const parameters = namesOf(entry, model).parameters.map((name) => [name, values[name] ?? null]);
  const period = withoutNulls({ period: model.period ?? entry.period });
  return {
    name: CUSTOM,
    ...equationsOf(entry, model),
    parameters: Object.fromEntries(parameters),
    ...period,
  };
}

/** `fleets` has the controls too, since they are set wherever efforts are. */
export function namesOf(entry, model) {
  const { growth, fleets, catches, controls = [] } = equationsOf(entry, model);
  return {
    stocks: Object.keys(growth),
    fleets: [...Object.keys({ ...fleets, ...catches }), ...controls],
    parameters: Object.keys((model.name === CUSTOM ? model : entry).parameters ?? {}),
  };
}

/** Those that catches and indices can speak of: a fit takes the catch as given, so fleets play no part. */
export function growthParameters(entry, model) {
  const words = Object.values(equationsOf(entry, model).growth)
    .join(" ")
    .match(/[\p{L}_][\p{L}\p{N}_]*/gu);
  return namesOf(entry, model).parameters.filter((name) => words?.includes(name));
}

/** By stock, {fleet, q} if one fleet alone takes it, at the rate q * effort * stock. */
export function catchabilities(entry, model) {
  const fleets = Object.entries(equationsOf(entry, model).fleets ?? {});
  const values = parameterValues(entry, model);
  const found = {};
  for (const [fleet, caught] of fleets) {
    const [[stock, text], other] = Object.entries(caught);
    const factors = String(text).replaceAll(" ", "").split("*");
    const q = factors.reduce((product, name) => product * (name === stock ? 1 : (values[name] ?? name)), 1);
    const alone = !other && fleets.filter(([, stocks]) => stock in stocks).length === 1;
    if (alone && q > 0 && factors.filter((name) => name === stock).length === 1) found[stock] = { fleet, q };
  }
  return found;
}
