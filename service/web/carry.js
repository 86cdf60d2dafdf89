// What one analysis's result gives to the next.
// A step has the button's text, the analysis to open, a note, and request fields: `shared` for every
// analysis, and `own` by analysis.

const RECENT_YEARS = 3;
const LIMIT_SHARE = 0.5;
const USUAL_HORIZON = 50;

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value)]));
const rounded = (value) => Number(value.toPrecision(4));

function afterFit(request, result, draftOf) {
  const recent = (series) => {
    const last = series.slice(-RECENT_YEARS);
    return rounded(last.reduce((sum, amount) => sum + amount) / last.length);
  };
  const quota = (amounts) => ({ kind: "constant-catch", catch: amounts });
  const strategies = { "No fishing": { kind: "constant-effort" } };
  if (Object.keys(result.catches).length)
    strategies["Recent catch"] = quota(mapValues(result.catches, recent));
  if (Object.keys(result.status).length) {
    strategies["Catch at MSY"] = quota(mapValues(result.status, ({ msy }) => rounded(msy)));
  }
  const projections = {
    strategies,
    limits: mapValues(result.status, ({ bmsy }) => rounded(LIMIT_SHARE * bmsy)),
    uncertainty: { process_noise: draftOf("projections").uncertainty?.process_noise, draws: result.draws },
  };
  const base = { shared: { model: result.model, initial_state: result.final_state }, own: { projections } };
  const note =
    "The fitted model and its final stocks are filled in. Prices, costs and efforts are as they were: " +
    "check that they suit your units.";
  const more = " The strategies, the noise and the limits (half of Bmsy) are suggestions.";
  return [
    { ...base, text: "Find reference points", analysis: "reference-points", note },
    { ...base, text: "Find the best policy", analysis: "policies", note },
    { ...base, text: "Test strategies", analysis: "projections", note: note + more },
  ];
}

function afterPolicy({ model, initial_state, economics, horizon }, { schedule, trajectory }, draftOf) {
  const shared = { model, initial_state, economics };
  const before = draftOf("projections");
  const end = horizon ?? rounded(trajectory.times.at(-1));
  const projections = {
    horizon: horizon ?? before.horizon ?? USUAL_HORIZON,
    strategies: { ...before.strategies, "Optimal policy": { kind: "schedule", effort: schedule } },
  };
  return [
    {
      text: "Simulate it",
      analysis: "simulations",
      note: "The policy's schedule is filled in as the effort.",
      shared,
      own: { simulations: { effort: schedule, horizon: end } },
    },
    {
      text: "Test its risk",
      analysis: "projections",
      note: 'The policy is filled in as the strategy "Optimal policy".',
      shared,
      own: { projections },
    },
  ];
}

const STEPS = { fits: afterFit, policies: afterPolicy };

/** `draftOf(analysis)` gives what that analysis's form holds for the model. */
export const nextSteps = (analysis, request, result, draftOf) =>
  STEPS[analysis]?.(request, result, draftOf) ?? [];
