// How a fit becomes the current fishery.

import { catchabilities } from "./models.js";
import { ASSUMED, EXAMPLE_FIT, SUGGESTED, isYours } from "./origins.js";
import { mapValues, only, rounded } from "./values.js";
import { listed } from "./words.js";

const RECENT_YEARS = 3;
const HORIZON = 20;
const DISCOUNT_RATE = 0.05;
/** Of Bmsy: the usual limit reference point. */
const LIMIT_SHARE = 0.5;
/** In Fmsy: the greatest effort of a policy, and of a bifurcation diagram. */
const [MOST_EFFORT, WIDEST_EFFORT] = [2, 3];
const LONGEST_SOURCE = 200;
const UNUSABLE = "The fit behind these numbers is not usable, so they are no basis for a decision.";

const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
const scaled = (values, share) => mapValues(values, (value) => rounded(share * value));
const ifAny = (values, use) => (Object.keys(values ?? {}).length ? use(values) : undefined);
export const quota = (amounts) => ({ kind: "constant-catch", catch: amounts });
export const steady = (effort) => ({ kind: "constant-effort", effort });

/** Let every analysis stand on a fit. One that estimated nothing changes nothing. */
export function adoptFit(fishery, { id, result }, { estimate, model }) {
  if (!estimate.length) return;
  const files = fishery.ownFiles.map((file) => file.name);
  const source = files.length ? `Fit to ${listed(files, 3)}`.slice(0, LONGEST_SOURCE) : EXAMPLE_FIT;
  const estimates = only(result.parameters, (name) => estimate.includes(name));
  fishery.model = { ...fishery.model, parameters: { ...fishery.model.parameters, ...estimates } };
  fishery.credit(estimates, source, "/model/parameters");
  fishery.share({ initial_state: result.final_state }, source);
  const usable = result.usable ?? result.converged;
  const standing = ({ msy, bmsy, fmsy, final_b_over_bmsy, f_over_fmsy, intervals }) => ({
    msy,
    bmsy,
    fmsy,
    b_over_bmsy: final_b_over_bmsy,
    f_over_fmsy: f_over_fmsy.at(-1),
    // A fit that is not usable may still leave no doubt of this.
    overfished: (usable ? final_b_over_bmsy : (intervals?.b_over_bmsy[1] ?? 1)) < 1,
  });
  fishery.fit = {
    job: id,
    source,
    estimates,
    guesses: mapValues(estimates, (_, name) => model.parameters?.[name] ?? null),
    equations: fishery.equations,
    status: mapValues(result.status, standing),
    recent: mapValues(result.catches, (series) => rounded(mean(series.slice(-RECENT_YEARS)))),
    caveat: usable ? undefined : UNUSABLE,
  };
  Object.assign(fishery.display, {
    start_year: result.years.at(-1) + 1,
    time_unit: undefined,
    largest_past_catch: mapValues(result.catches, (series) => Math.max(...series)),
  });
  useUncertainty(fishery, result);
  suggestStrategies(fishery);
  if (!fishery.own) return;
  suggestSizes(fishery, result);
  assumeEconomics(fishery);
  suggestEfforts(fishery);
}

/** The efforts that give `multiple(status)` times each stock's Fmsy. Undefined unless that is simple. */
export function atFmsy({ entry, model, fit }, multiple) {
  const fleets = catchabilities(entry, model);
  const stocks = Object.entries(fit.status);
  if (!stocks.length || !stocks.every(([stock]) => stock in fleets)) return undefined;
  const effort = ({ fleet, q }, status) => [fleet, rounded((multiple(status) * status.fmsy) / q)];
  return Object.fromEntries(stocks.map(([stock, status]) => effort(fleets[stock], status)));
}

function useUncertainty(fishery, { draws, process_sigma }) {
  const { origins, drafts, fit } = fishery;
  const entered = (field, value) => isYours(origins, value, `/uncertainty/${field}`);
  drafts.projections.uncertainty = { ...only(drafts.projections.uncertainty, entered), draws };
  fishery.credit(draws, fit.source, "/uncertainty/draws");
  fishery.drawnWith = fit.estimates;
  fishery.update("harvest-rules", { draws }, fit.source);
  ifAny(process_sigma, (sigma) =>
    fishery.suggest("harvest-rules", { process_noise: scaled(sigma, 1) }, fit.source),
  );
}

function suggestStrategies(fishery) {
  const { status, recent } = fishery.fit;
  const strategies = {
    "No fishing": steady(),
    "Recent catch": ifAny(recent, quota),
    "Catch at MSY": ifAny(
      mapValues(status, ({ msy }) => rounded(msy)),
      quota,
    ),
    Fmsy: ifAny(
      atFmsy(fishery, () => 1),
      steady,
    ),
  };
  fishery.suggest("projections", {
    strategies: only(strategies, (_, strategy) => strategy),
    relative_limits: mapValues(status, () => LIMIT_SHARE),
    limits: undefined,
    replicates: undefined,
    horizon: HORIZON,
  });
}

/** In this stock's own magnitudes, in place of the example's. */
function suggestSizes(fishery, { states, final_state }) {
  const largest = mapValues(states, (sizes) => Math.max(...sizes));
  const levels = [scaled(final_state, 1), ...[0.25, 0.5, 1].map((share) => scaled(largest, share))];
  fishery.suggest("harvest-rules", { states: levels, limits: undefined });
  fishery.suggest("basins", { ranges: mapValues(scaled(largest, 1), (most) => [0, most]) });
  fishery.suggest("simulations", { horizon: HORIZON });
}

/** Until the user gives theirs, value is the discounted catch. */
function assumeEconomics(fishery) {
  const prices = mapValues(fishery.fit.recent, () => 1);
  const costs = Object.fromEntries(fishery.names.fleets.map((fleet) => [fleet, 0]));
  fishery.suggestToAll({ economics: { prices, costs, discount_rate: DISCOUNT_RATE } }, ASSUMED);
}

function suggestEfforts(fishery) {
  const { entry, model, display, fit } = fishery;
  const last = atFmsy(fishery, (status) => status.f_over_fmsy);
  if (!last) return;
  fishery.suggestToAll({ effort: last }, fit.source);
  const bounds = mapValues(
    atFmsy(fishery, () => MOST_EFFORT),
    (effort) => [0, effort],
  );
  fishery.suggestToAll({ effort_bounds: bounds }, ASSUMED);
  const [[parameter, top]] = Object.entries(atFmsy(fishery, () => WIDEST_EFFORT));
  fishery.suggest("bifurcations", { parameter, range: [0, top] });

  const several = fishery.names.stocks.length > 1;
  for (const [stock, { fleet, q }] of Object.entries(catchabilities(entry, model))) {
    if (q !== 1 || display.names?.[fleet]) continue;
    const name = { [fleet]: several ? `F of ${display.names?.[stock] ?? stock}` : "Fishing mortality" };
    display.names = { ...display.names, ...name };
    fishery.credit(name, SUGGESTED, "/display/names");
  }
}
