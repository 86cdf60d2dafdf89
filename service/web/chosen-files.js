// How the user's files become the data of the current fishery.

import { propose } from "./columns.js";
import { CUSTOM, growthParameters, presetValues } from "./models.js";
import { ASSUMED, EXAMPLE, SUGGESTED, YOURS, isYours, traced } from "./origins.js";
import { mapValues, only } from "./values.js";

/** Per year: from a stock of low resilience to one of high (Froese and others 2017). */
const GROWTH_RATE = { low: 0.05, high: 1.5 };
/** The error in a year's catch, as JABBA takes it unless told otherwise (Winker and others 2018). */
const CATCH_SIGMA = 0.1;
const [NEARLY_UNFISHED, ALREADY_FISHED] = [
  { low: 0.7, high: 1 },
  { low: 0.2, high: 1 },
];

/** Take these files and propose their columns, for another `species` if one is given. Any earlier fit goes. */
export function useFiles(fishery, files, species) {
  forgetFit(fishery);
  const { entry, model, drafts, origins, display } = fishery;
  const proposal = propose(files, fishery.names.stocks, species ?? fishery.species);
  Object.assign(fishery, { files, species: proposal.species });

  const defaults = model.name === CUSTOM ? {} : presetValues(entry);
  const estimate = growthParameters(entry, model).filter((name) => !(name in defaults));
  const { catches, indices, year_column } = proposal;
  fishery.suggest("fits", { method: "state-space", estimate, initial_state: undefined, year_column });
  dropPreset(fishery, defaults);
  assumePriors(fishery, proposal.fromOutset);

  // What the user chose stays, for as long as its columns do.
  const has = (column) => files.some((file) => column in file.columns);
  const valid = {
    catches: Object.values(drafts.fits.catches ?? {}).every((series) => has(series.column ?? series)),
    indices: Object.entries(drafts.fits.indices ?? {}).every(([name, series]) => has(series.column ?? name)),
  };
  drafts.fits = only(drafts.fits, (field) => !(field in valid) || (valid[field] && !species));
  fishery.suggest("fits", { catches, indices });

  const isFree = (field) =>
    !isYours(origins, display[field], `/display/${field}`) || (field === "names" && species);
  const proposed = only({ names: proposal.names, stock_unit: proposal.unit }, isFree);
  Object.assign(display, proposed);
  fishery.credit(proposed, SUGGESTED, "/display");
}

/** Without its preset a catchability is 1, so effort is the fishing mortality, in anyone's units. */
function dropPreset(fishery, defaults) {
  const { preset, ...model } = fishery.model;
  const covered = (name) => name in defaults || fishery.drafts.fits.estimate?.includes(name);
  if (!preset || !fishery.names.parameters.every(covered)) return;
  fishery.model = model;
  fishery.credit(defaults, "The model's default", "/model/parameters");
}

/** Catches and an index seldom fix a stock's growth rate, its start and the catches' own error as well. */
function assumePriors(fishery, fromOutset) {
  const { entry, model, names, drafts } = fishery;
  const usual = ["r", "K"].every((name) => drafts.fits.estimate?.includes(name));
  if (!usual || model.name === CUSTOM || names.stocks.length > 1 || entry.period) return;
  const initial_depletion = mapValues(fromOutset, (isNew) => (isNew ? NEARLY_UNFISHED : ALREADY_FISHED));
  const catch_sigma = mapValues(fromOutset, () => CATCH_SIGMA);
  fishery.suggest("fits", { priors: { r: GROWTH_RATE }, initial_depletion, catch_sigma }, ASSUMED);
}

function forgetFit(fishery) {
  const { fit, model, drafts, display, origins } = fishery;
  if (!fit) return;
  const guess = (value, name) => (value === fit.estimates[name] ? fit.guesses[name] : value);
  model.parameters = mapValues(model.parameters ?? {}, guess);
  const outlasts = (field, value) =>
    traced(origins, value, `/${field}`).some(({ source }) => source === YOURS || source === EXAMPLE);
  for (const name of Object.keys(drafts).filter((name) => name !== "fits")) {
    delete (drafts[name].uncertainty ?? drafts[name]).draws;
    drafts[name] = only(drafts[name], outlasts);
  }
  display.start_year = display.largest_past_catch = fishery.fit = undefined;
}
