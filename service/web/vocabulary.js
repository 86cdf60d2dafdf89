// What the schemas do not say: plain names, which fields come first, and whose names a field's keys are.
// An analysis or a field that is missing here still gets a form.

import { stepsOf } from "./values.js";

/** In the menu's order: [title, the question that it answers]. */
export const ANALYSES = {
  policies: ["Optimal policy", "What effort, over time, earns the most?"],
  "reference-points": ["Reference points", "What are MSY, MEY and open access, and what do they leave?"],
  "harvest-rules": ["Harvest rule", "What effort suits each size of the stocks, when the future is random?"],
  projections: ["Risk of strategies", "How do harvest strategies fare under uncertainty?"],
  advice: ["Next year's catch", "What do catches and surveys say of the stock, and how much can be taken?"],
  fits: ["Fit to catch data", "What do catches and surveys say? For one stock, try Gordon-Schaefer."],
  simulations: ["Simulation", "What happens under this effort?"],
  equilibria: ["Equilibria", "Where can the stocks rest, and is it stable?"],
  attractors: ["Long-run behaviour", "Where does this start end up?"],
  basins: ["Which starts survive", "From which stock sizes is no stock lost?"],
  persistence: ["Persistence", "Does every stock survive, whatever the start?"],
  bifurcations: ["Tipping points", "At what effort, or value, do stocks cycle or vanish?"],
};

export const titleOf = (analysis) => ANALYSES[analysis]?.[0] ?? labelOf(analysis);

/** By "schema.field", another name for a field that is unlike its namesakes. The tables below go by it. */
export const RENAMED = {
  "AdviceRequest.catches": "catch_options",
  "Display.names": "display_names",
};

/** The kind of strategy that a harvest rule is. Its table is far too long to edit. */
export const RULE = "look-up-table";

const LABELS = {
  catch_options: "Further catch options",
  catch_sigma: "Error in the catch",
  display_names: "What to call each stock and fleet",
  horizon_range: "Or choose the horizon, between",
  "look-up-table": "Harvest rule",
  period: "Length of the seasonal cycle",
  ranges: "Range of starting stocks",
  relative_limits: "Limits, as shares of Bmsy",
  relative_sigma: "Column of yearly CVs",
  retrospective: "Retrospective peels",
  states: "Stock levels to report",
  tune: "Scale it to the best that is safe",
  catches: "Catch columns",
  cycles: "Follow the cycles",
  intervals: "Say what happens in the long run",
  draws: "Parameter draws",
  effort_bounds: "Range of effort",
  estimate: "Parameters to estimate",
  indices: "Abundance indices",
  initial_state: "Starting stocks",
  parameter: "Parameter to vary",
  tables: "Catch and survey files",
  where: "Only rows where",
};

export function labelOf(name) {
  const words = name.replaceAll(/[_-]/g, " ");
  return LABELS[name] ?? words[0].toUpperCase() + words.slice(1);
}

/** Fields of a request that only hold other fields. */
export const GROUPS = ["model", "economics", "uncertainty"];

/** The form's name for the field that a JSON pointer leads into. */
export function describe(pointer) {
  const [field, inner] = stepsOf(pointer);
  return labelOf(GROUPS.includes(field) ? inner : field);
}

/** A text of the service's, with the fields that it names under the form's labels. */
export const withLabels = (text) =>
  text.replaceAll(/`([^`]+)`/g, (_, name) => `"${/^[a-z_]+$/.test(name) ? labelOf(name) : name}"`);

/** In place of descriptions that speak of JSON, by "schema.field". */
export const HINTS = {
  "AdviceRequest.catches": "Catches to judge beside the standard options.",
  "BasinsRequest.ranges": "Equal ends hold a stock's start fixed. One left blank starts at its level below.",
  "BifurcationsRequest.range": "It may span many decades, and may start at zero.",
  "Display.names": "",
  "Economics.costs": "Per unit of effort and time. A number or an expression.",
  "Economics.prices": "Per unit caught. A number or an expression.",
  "FitRequest.bounds": "Ranges for estimated parameters.",
  "FitRequest.catch_sigma": "For state-space: about the CV of a year's catch. 0 takes it as exact.",
  "FitRequest.catches": "The column of each stock's yearly catch. Blank if it is not fished.",
  "FitRequest.estimate": "The others keep the model's values.",
  "FitRequest.fishing_sigma": "For state-space: the change in log F over a year. Estimated if left blank.",
  "FitRequest.indices": "Each is named after its column, or has its column and its rows under More.",
  "FitRequest.initial_depletion": "The stock in the first year, as a share of its unfished size.",
  "FitRequest.initial_state":
    "In the first year. By default state-space estimates them, else they are unfished.",
  "FitRequest.method":
    "State-space allows for good and bad years and for errors in the catch. It suits real stocks.",
  "FitRequest.priors": "What you know already of a parameter, such as r, or of an expression, such as p + 1.",
  "FitRequest.years": "Use only these years.",
  "MedianPrior.median": "",
  "MedianPrior.sigma": "Of the logarithm: about the CV.",
  "PolicyRequest.closed_seasons":
    "From and to, within the year or the seasonal cycle: 0.25 to 0.5 is April to June.",
  "PolicyRequest.constraints": "Limits that hold at all times, such as E1 + E2 <= 30 or q*E*x <= 3.",
  "PolicyRequest.effort_bounds": "A fleet left blank does not fish. A control's range may be negative.",
  "PolicyRequest.horizon": "Leave it blank to plan for ever.",
  "PolicyRequest.horizon_range": "The best time to end is found too. Leave the horizon blank.",
  "PolicyRequest.search": "Thorough tries far more schedules, and takes up to 100 times as long.",
  "PolicyRequest.terminal_constraints": "Targets at the horizon, such as x >= 50 or x == K/2.",
  "RangePrior.high": "",
  "RangePrior.low": "",
  "ReferenceRequest.effort_bounds": "A fleet left blank may use any effort; 0 to 0 closes it.",
  "RuleRequest.effort_bounds": "A fleet left blank does not fish.",
};

/** Optional fields that are shown at once. The others wait under "More". */
export const PROMINENT = new Set([
  ...["catch_options", "catch_sigma", "catches", "constraints", "costs", "cycles", "display_names"],
  ...["economics", "effort", "effort_unit", "horizon", "initial_depletion", "initial_state", "limit"],
  ...["limits", "method", "money_unit", "observation_error", "prices", "priors", "process_noise"],
  ...["relative_limits", "replicates", "start_year", "stock_unit", "sum_rows", "time_unit", "tune"],
  ...["uncertainty", "where"],
]);
export const TUCKED_AWAY = new Set([
  "IndexSeries.where",
  "Uncertainty.initial_state",
  "EquilibriaRequest.initial_state",
  "BifurcationsRequest.initial_state",
  "PersistenceRequest.initial_state",
]);

/** Schemas whose further fields stay put away even when they are filled in, since there may be many of them. */
export const FOLDED = new Set(["IndexSeries"]);

/** Schemas of a few numbers, which go side by side. */
export const COMPACT = new Set(["MedianPrior", "RangePrior"]);

/** These come before the rest, whatever the schema's order. */
export const LEADING = ["tables", "catches", "indices", "parameter", "range"];

const byKind = (kinds) =>
  Object.fromEntries(Object.entries(kinds).flatMap(([kind, fields]) => fields.map((name) => [name, kind])));

/** Objects that get one input for each stock or fleet. */
export const KEYED_BY = byKind({
  stocks: [
    ...["catch", "catches", "fleets", "initial_state", "limit", "limits", "observation_error", "prices"],
    ...["process_noise", "salvage_values", "stock_floors", "stock_values", "terminal_floors", "trigger"],
    ...["catch_sigma", "final_depletion", "fishing_sigma", "initial_depletion", "largest_past_catch"],
    ...["limit_penalty", "process_sigma", "ranges", "relative_limits", "states"],
  ],
  named: ["display_names"],
  fleets: ["closed_seasons", "constant_effort", "costs", "effort", "effort_bounds", "quadratic_costs"],
});

/** Objects whose keys the user writes: [what an entry is called, the names to suggest, the field of its value]. */
export const ENTRIES = {
  bounds: ["parameter", "parameters"],
  catch_options: ["catch option", undefined, "catch"],
  indices: ["index", "columns"],
  parameters: ["parameter", "parameters"],
  priors: ["prior", "parameters"],
  strategies: ["strategy"],
  where: ["column", "columns"],
};

/** What an item of a list is called. */
export const ITEMS = {
  closed_seasons: "closed season",
  constraints: "constraint",
  states: "stock level",
  terminal_constraints: "terminal constraint",
};

/** Fields whose text is one of a list of names. */
export const CHOSEN_FROM = byKind({
  columns: ["catches", "column", "relative_sigma", "year_column"],
  fleets: ["fleets"],
  parameters: ["estimate"],
  stocks: ["stock"],
  variables: ["parameter"],
});

/** The two forms of a field that can be short or detailed. */
export const FORMS = {
  catches: ["A whole column", "Some rows of a column"],
  effort: ["Constant", "Schedule"],
  relative_sigma: ["Beside the index", "In other rows"],
  initial_state: ["From the fit", "Known"],
  observation_error: ["One for all stocks", "By stock"],
  process_noise: ["One for all stocks", "By stock"],
};

/** Otherwise, each form by its schema's title or type. */
export const CHOICES = { MedianPrior: "Median and spread", RangePrior: "95% range", number: "Known" };
