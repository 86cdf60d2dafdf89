// What one analysis's result gives to the next.
// A step has its button's text, the analysis to open, and maybe: a note, `prepare(fishery)` to fill that
// analysis in, and `run` if there is nothing to check before it is run.

import { atFmsy, quota, steady } from "./fitted.js";
import { ASSUMED, SUGGESTED } from "./origins.js";
import { analyses } from "./schemas.js";
import { mapValues, only, rounded } from "./values.js";

const USUAL_HORIZON = 50;
const REBUILDING_HORIZON = 30;
const USUAL_REBUILDING_YEARS = 10;
const REBUILDING_SHARES = { "Quarter of Fmsy": 0.25, "Half of Fmsy": 0.5, "Three quarters of Fmsy": 0.75 };
const CHECK = "Check the marked numbers, then press Run.";

const overfished = ({ fit }) => only(fit?.status, (_, { b_over_bmsy }) => b_over_bmsy < 1);
const isOverfished = (fishery) => Object.keys(overfished(fishery)).length > 0;

function afterFit({ result }, request, fishery) {
  if (!fishery.fit || request.estimate?.length === 0) return [];
  if (fishery.fit.caveat) {
    const note = "A prior on the growth rate, or on the depletion in the first year, is the usual remedy.";
    const priors = () =>
      fishery.drafts.fits.priors ??
      Object.fromEntries(request.estimate?.slice(0, 1).map((name) => [name, {}]) ?? []);
    return [
      {
        text: "Add what you know",
        analysis: "advice",
        note,
        prepare: () => fishery.update("fits", { priors: priors() }),
      },
    ];
  }
  return [
    !result.options &&
      Object.keys(fishery.fit.status).length > 0 && {
        text: "Get next year's catch",
        analysis: "advice",
        run: true,
      },
    isOverfished(fishery) && {
      text: "Plan its rebuilding",
      analysis: "projections",
      prepare: rebuilding,
      run: true,
    },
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
  fishery.update(
    "projections",
    { strategies, relative_limits, limits: undefined, horizon: REBUILDING_HORIZON },
    SUGGESTED,
  );
  fishery.suggest("projections", { economics: undefined });
}

function afterProjection({ result }, request, fishery) {
  const { risk, times } = result.strategies["No fishing"] ?? {};
  const stocks = Object.keys(overfished(fishery));
  if (!risk || !stocks.length || !stocks.every((stock) => request.relative_limits?.[stock] === 1)) return [];
  const soonest = times.find((_, place) => stocks.every((stock) => risk[stock][place] <= 0.5));
  if (soonest === undefined) return [];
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

/** Put a strategy beside the others, under the conditions for which it was found. */
function testing(name, strategy, { initial_state, economics, horizon, decision_interval }) {
  return (fishery) => {
    const before = fishery.drafts.projections;
    fishery.update(
      "projections",
      only({ initial_state, economics, decision_interval }, (_, value) => value),
    );
    fishery.update("projections", { strategies: { ...before.strategies, [name]: strategy } });
    fishery.credit(strategy, `The ${name.toLowerCase()}`, `/strategies/${name}`);
    if (horizon || !before.horizon)
      fishery.update("projections", { horizon: horizon ?? USUAL_HORIZON }, SUGGESTED);
  };
}

function afterPolicy({ result }, request) {
  const { schedule, trajectory, final_time } = result;
  const horizon = final_time ?? request.horizon;
  function simulation(fishery) {
    fishery.update("simulations", { initial_state: request.initial_state, economics: request.economics });
    fishery.update(
      "simulations",
      { effort: schedule, horizon: horizon ?? rounded(trajectory.times.at(-1)) },
      "The optimal policy",
    );
  }
  return [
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
      prepare: testing(
        "Optimal policy",
        { kind: "schedule", effort: schedule },
        { ...request, horizon, decision_interval: undefined },
      ),
    },
  ];
}

function afterRule({ result }, request) {
  function prepare(fishery) {
    testing("Harvest rule", result.strategy, { ...request, initial_state: request.states[0] })(fishery);
    const { uncertainty } = fishery.drafts.projections;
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
  (STEPS[job.analysis]?.(job, request, fishery) ?? []).filter(
    (step) => step && analyses().includes(step.analysis),
  );
