// What one analysis's result gives to the next.
// A step has its button's text, the analysis to open, and maybe: a note, `prepare(fishery)` to fill that
// analysis in, and `run` if there is nothing to check before it is run.

import { atFmsy, quota, steady } from "./fitted.js";
import { catchabilities } from "./models.js";
import { ASSUMED, SUGGESTED } from "./origins.js";
import { distinct, mapValues, only, rounded } from "./values.js";

const USUAL_HORIZON = 50;
const [SHORTEST_REBUILDING, LONGEST_REBUILDING] = [30, 200];
/** Fishing and bad years make rebuilding take up to this many times as long. */
const SLOWING = 2.5;
const USUAL_REBUILDING_YEARS = 10;
const REBUILDING_SHARES = { "Quarter of Fmsy": 0.25, "Half of Fmsy": 0.5, "Three quarters of Fmsy": 0.75 };
/** As in the alert of a policy's report. */
const FAR_ABOVE = 1.5;
const CHECK = "Check the marked numbers, then press Run.";

const overfished = ({ fit }) => only(fit?.status, (_, status) => status.overfished);

function afterFit({ analysis }, request, fishery) {
  if (!fishery.fit || request.estimate?.length === 0) return [];
  const depleted = Object.keys(overfished(fishery)).length > 0;
  const plan = depleted && {
    text: "Plan its rebuilding",
    analysis: "projections",
    prepare: rebuilding,
    run: true,
  };
  if (fishery.fit.caveat) {
    const note =
      "Narrow the priors to what is known of this stock, add one on K, or give its final depletion under More options. Then press Run.";
    return [{ text: "Add what you know", analysis: "advice", note }, plan];
  }
  const advisable = analysis === "fits" && Object.keys(fishery.fit.status).length > 0;
  return [
    advisable && { text: "Get next year's catch", analysis: "advice", run: true },
    plan,
    {
      text: "Test strategies",
      analysis: "projections",
      note: "The strategies and the limit are suggestions.",
    },
    { text: "Find reference points", analysis: "reference-points", note: CHECK },
    { text: "Find the best policy", analysis: "policies", note: CHECK },
    { text: "Find a harvest rule", analysis: "harvest-rules", note: CHECK },
  ];
}

/** Ever lighter fishing, against the target of Bmsy. It needs no prices. */
function rebuilding(fishery) {
  const { status, recent } = fishery.fit;
  const lighter = (share) => {
    const effort = atFmsy(fishery, () => share);
    const amount = ({ msy, b_over_bmsy }) => rounded(share * msy * Math.min(b_over_bmsy, 1));
    return effort ? steady(effort) : quota(mapValues(status, amount));
  };
  const strategies = {
    "No fishing": steady(),
    ...mapValues(REBUILDING_SHARES, lighter),
    "Recent catch": quota(recent),
  };
  const relative_limits = mapValues(overfished(fishery), () => 1);
  const horizon = rebuildingHorizon(Object.values(overfished(fishery)));
  fishery.update("projections", { strategies, relative_limits, limits: undefined, horizon }, SUGGESTED);
  fishery.suggest("projections", { economics: undefined });
}

/** In whole decades. Unfished, a logistic stock grows from b Bmsy to Bmsy in ln(2/b - 1) / (2 Fmsy). */
function rebuildingHorizon(statuses) {
  const years = statuses.map(({ b_over_bmsy, fmsy }) => Math.log(2 / b_over_bmsy - 1) / (2 * fmsy));
  const decades = Math.ceil((SLOWING * Math.max(...years)) / 10);
  return Math.min(Math.max(10 * decades, SHORTEST_REBUILDING), LONGEST_REBUILDING);
}

function afterProjection({ result }, request, fishery) {
  const { risk, times } = result.strategies["No fishing"] ?? {};
  const stocks = Object.keys(overfished(fishery));
  if (!risk || !stocks.length || !stocks.every((stock) => request.relative_limits?.[stock] === 1)) return [];
  const soonest = times.find((_, place) => stocks.every((stock) => risk[stock][place] <= 0.5));
  if (soonest === undefined) {
    const prepare = () => fishery.update("projections", { horizon: 2 * request.horizon }, SUGGESTED);
    return [{ text: "Look twice as far ahead", analysis: "projections", prepare, run: true }];
  }
  function prepare() {
    const terminal_floors = mapValues(overfished(fishery), ({ bmsy }) => rounded(bmsy));
    fishery.update(
      "policies",
      { horizon: Math.max(USUAL_REBUILDING_YEARS, 2 * soonest), terminal_floors },
      SUGGESTED,
    );
    const most = atFmsy(fishery, () => 1);
    if (most)
      fishery.suggest("policies", { effort_bounds: mapValues(most, (effort) => [0, effort]) }, ASSUMED);
  }
  const note = `The stock must reach Bmsy in ten years, or in twice the time that it needs unfished. ${CHECK}`;
  return [{ text: "Find the best rebuilding policy", analysis: "policies", note, prepare }];
}

/** Put a strategy beside the others, with the horizon and the interval for which it was found. */
function testing(name, strategy, { horizon, decision_interval }) {
  return (fishery) => {
    const before = fishery.drafts.projections;
    if (decision_interval) fishery.update("projections", { decision_interval });
    fishery.update("projections", { strategies: { ...before.strategies, [name]: strategy } });
    fishery.credit(strategy, `The ${name.toLowerCase()}`, `/strategies/${name}`);
    if (horizon || !before.horizon)
      fishery.update("projections", { horizon: horizon ?? USUAL_HORIZON }, SUGGESTED);
  };
}

/** Offered where a fitted stock's policy catches, at some time, more than was ever landed in a year. */
function capping({ catch: rates }, { entry, model, display, drafts }) {
  const takers = catchabilities(entry, model);
  const caps = Object.entries(display.largest_past_catch ?? {})
    .filter(
      ([stock, most]) => stock in takers && most > 0 && rates[stock].some((rate) => rate > FAR_ABOVE * most),
    )
    .map(([stock, most]) => {
      const { fleet, q } = takers[stock];
      return `${q === 1 ? "" : `${q}*`}${fleet}*${stock} <= ${rounded(most)}`;
    });
  const constraints = distinct([...(drafts.policies.constraints ?? []), ...caps]);
  const prepare = (fishery) => fishery.update("policies", { constraints }, SUGGESTED);
  return (
    caps.length > 0 && { text: "Cap it at the largest past catch", analysis: "policies", prepare, run: true }
  );
}

function afterPolicy({ result }, request, current) {
  const { schedule, trajectory, final_time } = result;
  const horizon = final_time ?? request.horizon;
  function simulation(fishery) {
    fishery.update(
      "simulations",
      { effort: schedule, horizon: horizon ?? rounded(trajectory.times.at(-1)) },
      "The optimal policy",
    );
  }
  return [
    capping(trajectory, current),
    {
      text: "Simulate it",
      analysis: "simulations",
      note: "The policy's schedule is filled in as the effort.",
      prepare: simulation,
    },
    {
      text: "Test its risk",
      analysis: "projections",
      note: 'The policy is filled in as the strategy "Optimal policy".',
      prepare: testing("Optimal policy", { kind: "schedule", effort: schedule }, { horizon }),
    },
  ];
}

function afterRule({ result }, request) {
  function prepare(fishery) {
    testing("Harvest rule", result.strategy, request)(fishery);
    const { uncertainty, initial_state = request.states[0] } = fishery.drafts.projections;
    fishery.update("projections", { initial_state });
    if (!uncertainty?.draws)
      fishery.update("projections", {
        uncertainty: { ...uncertainty, process_noise: request.process_noise },
      });
  }
  const note = 'The rule is filled in as the strategy "Harvest rule".';
  return [{ text: "Test its risk", analysis: "projections", note, prepare }];
}

const STEPS = {
  advice: afterFit,
  fits: afterFit,
  "harvest-rules": afterRule,
  policies: afterPolicy,
  projections: afterProjection,
};

export const nextSteps = (job, request, fishery) =>
  (STEPS[job.analysis]?.(job, request, fishery) ?? []).filter(Boolean);
