// What the schemas do not say: plain names, which fields come first, and whose names a field's keys are.
// An analysis or a field that is missing here still gets a form.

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
  display_names: "What to call each stock and fleet",
  horizon_range: "Or choose the horizon, between",
  period: "Length of the seasonal cycle",
  ranges: "Range of starting stocks",
  relative_limits: "Limits, as shares of Bmsy",
  relative_sigma: "Column of yearly CVs",
  retrospective: "Retrospective peels",
  states: "Stock levels to report",
  tune: "Scale it to the best that is safe",
  catches: "Catch columns",
  cycles: "Follow the cycles",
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

/** In place of descriptions that speak of JSON, by "schema.field". */
export const HINTS = {
  "AdviceRequest.catches": "Catches to judge beside the standard options.",
  "Display.names": "",
  "Economics.costs": "Per unit of effort and time. A number or an expression.",
  "Economics.prices": "Per unit caught. A number or an expression.",
  "FitRequest.bounds": "Ranges for estimated parameters.",
  "FitRequest.catches": "The column of each stock's yearly catch. Blank if it is not fished.",
  "FitRequest.indices": "Each is named after its column, or has its column and its rows under More.",
  "FitRequest.years": "Use only these years.",
  "PolicyRequest.effort_bounds": "A fleet left blank does not fish.",
  "PolicyRequest.horizon": "Leave it blank to plan for ever.",
  "ReferenceRequest.effort_bounds": "A fleet left blank may use any effort; 0 to 0 closes it.",
};

/** Optional fields that are shown at once. The others wait under "More". */
export const PROMINENT = new Set([
  ...["catches", "costs", "cycles", "economics", "effort", "horizon", "initial_state", "limit", "limits"],
  ...["observation_error", "prices", "process_noise", "replicates", "sum_rows", "uncertainty", "where"],
  ...["catch_options", "constraints", "display_names", "effort_unit", "method", "money_unit", "priors"],
  ...["relative_limits", "start_year", "stock_unit", "time_unit", "tune"],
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
