// How the user's files, and then their fit, become the current fishery.

import { propose } from "./columns.js";
import { CUSTOM, catchabilities, growthParameters, presetValues } from "./models.js";
import { ASSUMED, EXAMPLE, FIT, SUGGESTED, YOURS, record, traced } from "./origins.js";
import { mapValues, only, rounded } from "./values.js";
import { listed } from "./words.js";

const RECENT_YEARS = 3;
const HORIZON = 20;
const DISCOUNT_RATE = 0.05;
/** Of Bmsy: the usual limit reference point. */
const LIMIT_SHARE = 0.5;
const MOST_FMSY = 2;
const LONGEST_SOURCE = 200;
const UNUSABLE = "The fit behind these numbers is not usable, so they are no basis for a decision.";

/** Take these files, and propose their columns. Whatever came of earlier files goes. */
export function useFiles(fishery, files, species) {
  forgetFit(fishery);
  const { entry, model, drafts, origins } = fishery;
  const proposal = propose(files, fishery.names.stocks, species);
  Object.assign(fishery, { files, species: proposal.species, own: true });

  const estimate = growthParameters(entry, model).filter((name) => !(name in defaultsOf(fishery)));
  fishery.suggest("fits", { method: "state-space", estimate, initial_state: undefined }, SUGGESTED);
  dropExampleValues(fishery);

  const { catches, indices, year_column } = proposal;
  const present = (series, name) => files.some((file) => (series.column ?? name ?? series) in file.columns);
  const stillThere = (field) =>
    Object.entries(drafts.fits[field] ?? {}).every(([name, series]) =>
      present(series, field === "indices" ? name : undefined),
    );
  for (const [field, value] of Object.entries({ catches, indices })) {
    fishery[stillThere(field) && species === undefined ? "suggest" : "update"](
      "fits",
      { [field]: value },
      SUGGESTED,
    );
  }
  fishery.suggest("fits", { year_column }, SUGGESTED);

  const yours = (field) =>
    traced(origins, { [field]: fishery.display[field] }, "/display").some((leaf) => leaf.source === YOURS);
  const display = only(
    { names: proposal.names, stock_unit: proposal.unit },
    (field) => !yours(field) || (field === "names" && species),
  );
  Object.assign(fishery.display, display);
  record(origins, display, SUGGESTED, "/display");
}

const defaultsOf = ({ entry, model }) => (model.name === CUSTOM ? {} : presetValues(entry));

/** Without its preset a catchability is 1, so effort is the fishing mortality, in anyone's units. */
function dropExampleValues(fishery) {
  const defaults = defaultsOf(fishery);
  const { preset, ...model } = fishery.model;
  const covered = (name) => name in defaults || fishery.drafts.fits.estimate?.includes(name);
  if (!preset || !fishery.names.parameters.every(covered)) return;
  fishery.model = model;
  record(fishery.origins, defaults, "The model's default", "/model/parameters");
}

function forgetFit(fishery) {
  const { fit, model, drafts, display, origins } = fishery;
  if (!fit) return;
  const restored = (value, name) =>
    value === fit.values[name] && name in fit.guesses ? fit.guesses[name] : value;
  model.parameters = mapValues(model.parameters ?? {}, restored);
  const isYours = (field, value) =>
    traced(origins, { [field]: value }).some(({ source }) => source === YOURS || source === EXAMPLE);
  for (const name of Object.keys(drafts).filter((name) => name !== "fits")) {
    delete drafts[name].uncertainty?.draws;
    drafts[name] = only(drafts[name], isYours);
  }
  display.start_year = display.largest_past_catch = fishery.fit = undefined;
}

/** Let every analysis stand on a fit. One that estimated nothing changes nothing. */
export function adoptFit(fishery, { id, result }, { estimate, model }) {
  if (!estimate.length) return;
  const source = `${FIT} ${listed(
    fishery.files.map((file) => file.name),
    3,
  )}`.slice(0, LONGEST_SOURCE);
  const estimates = only(result.parameters, (name) => estimate.includes(name));
  fishery.model = { ...fishery.model, parameters: { ...fishery.model.parameters, ...estimates } };
  record(fishery.origins, estimates, source, "/model/parameters");
  fishery.share({ initial_state: result.final_state }, source);
  fishery.fit = {
    job: id,
    source,
    values: fishery.values,
    guesses: mapValues(estimates, (_, name) => model.parameters?.[name] ?? null),
    equations: fishery.equations,
    status: mapValues(result.status, ({ msy, bmsy, fmsy, final_b_over_bmsy }) => ({
      msy,
      bmsy,
      fmsy,
      depletion: final_b_over_bmsy,
    })),
    recent: mapValues(result.catches, (series) => rounded(mean(series.slice(-RECENT_YEARS)))),
    caveat: (result.usable ?? result.converged) ? undefined : UNUSABLE,
  };
  Object.assign(fishery.display, {
    start_year: result.years.at(-1) + 1,
    time_unit: undefined,
    largest_past_catch: mapValues(result.catches, (series) => Math.max(...series)),
  });
  suggestUncertainty(fishery, result, source);
  suggestManagement(fishery, result, source);
}

const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

function suggestUncertainty(fishery, { draws, process_sigma = {} }, source) {
  const yours = (field, value) =>
    traced(fishery.origins, { [field]: value }, "/uncertainty").some((leaf) => leaf.source === YOURS);
  const uncertainty = only(fishery.drafts.projections.uncertainty, yours);
  fishery.update("projections", { uncertainty: { ...uncertainty, draws } });
  record(fishery.origins, draws, source, "/uncertainty/draws");
  if (Object.keys(process_sigma).length) {
    fishery.suggest("harvest-rules", { process_noise: mapValues(process_sigma, rounded) }, source);
  }
}

/** Efforts, limits and strategies in this stock's own magnitudes, in place of the example's. */
function suggestManagement(fishery, result, source) {
  const { status, recent } = fishery.fit;
  const { stocks } = fishery.names;
  const quota = (amounts) => ({ kind: "constant-catch", catch: amounts });
  const strategies = {
    "No fishing": { kind: "constant-effort" },
    ...(Object.keys(recent).length > 0 && { "Recent catch": quota(recent) }),
    ...(Object.keys(status).length > 0 && {
      "Catch at MSY": quota(mapValues(status, ({ msy }) => rounded(msy))),
    }),
    ...(atFmsy(fishery, 1) && { Fmsy: { kind: "constant-effort", effort: atFmsy(fishery, 1) } }),
  };
  const relative_limits = mapValues(status, () => LIMIT_SHARE);
  fishery.suggest(
    "projections",
    { strategies, relative_limits, limits: undefined, horizon: HORIZON },
    SUGGESTED,
  );
  if (!fishery.own) return;

  const largest = mapValues(result.states, (sizes) => Math.max(...sizes));
  const scaled = (values, share) => mapValues(values, (value) => rounded(share * value));
  fishery.suggest("projections", { replicates: undefined }, SUGGESTED);
  fishery.suggest("simulations", { horizon: HORIZON }, SUGGESTED);
  fishery.suggest("basins", { ranges: mapValues(scaled(largest, 1.5), (most) => [0, most]) }, SUGGESTED);
  const states = [scaled(result.final_state, 1), ...[0.25, 0.5, 1].map((share) => scaled(largest, share))];
  fishery.suggest("harvest-rules", { states }, SUGGESTED);
  const prices = Object.fromEntries(stocks.filter((stock) => stock in recent).map((stock) => [stock, 1]));
  const costs = Object.fromEntries(fishery.names.fleets.map((fleet) => [fleet, 0]));
  fishery.suggestToAll({ economics: { prices, costs, discount_rate: DISCOUNT_RATE } }, ASSUMED);

  const most = atFmsy(fishery, MOST_FMSY);
  if (!most) return;
  fishery.suggestToAll(
    { effort: atFmsy(fishery, (stock) => result.status[stock].f_over_fmsy.at(-1)) },
    source,
  );
  fishery.suggestToAll({ effort_bounds: mapValues(most, (effort) => [0, effort]) }, ASSUMED);
  const [[parameter, top]] = Object.entries(atFmsy(fishery, 1.5 * MOST_FMSY));
  fishery.suggest("bifurcations", { parameter, range: [0, top] }, SUGGESTED);
  for (const [stock, { fleet, q }] of Object.entries(catchabilities(fishery.entry, fishery.model))) {
    const name = {
      [fleet]: stocks.length > 1 ? `F of ${fishery.display.names?.[stock] ?? stock}` : "Fishing mortality",
    };
    if (q !== 1 || fishery.display.names?.[fleet]) continue;
    fishery.display.names = { ...fishery.display.names, ...name };
    record(fishery.origins, name, SUGGESTED, "/display/names");
  }
}

/** The efforts that give a multiple of Fmsy, which may depend on the stock. Undefined if that is not simple. */
export function atFmsy(fishery, multiple) {
  const fleets = catchabilities(fishery.entry, fishery.model);
  const stocks = Object.entries(fishery.fit.status);
  if (!stocks.length || !stocks.every(([stock]) => stock in fleets)) return undefined;
  const effort = (stock, fmsy) =>
    rounded(((multiple.call?.(null, stock) ?? multiple) * fmsy) / fleets[stock].q);
  return Object.fromEntries(stocks.map(([stock, { fmsy }]) => [fleets[stock].fleet, effort(stock, fmsy)]));
}
