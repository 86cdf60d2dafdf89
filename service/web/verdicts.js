// Each analysis's result in plain words: a headline, then a few sentences. Blank ones are dropped.

import { amounts, counted, firstFew, listed, number, percent } from "./words.js";

const ARCS = {
  max: "full effort",
  min: "least effort",
  singular: "a balanced (singular) effort",
  interior: "a smoothly changing effort",
  floor: "the effort that holds a stock on its floor",
};
const LONGEST_PLAN = 4;
const ROUNDING = 1e-6;

const lost = (stocks) => (stocks.length ? ` It loses ${listed(stocks)}.` : "");

function plan(fleet, arcs) {
  const steps = arcs.slice(0, LONGEST_PLAN).map(({ kind, end }, place) => {
    const last = place === arcs.length - 1;
    return last ? `${ARCS[kind]}${place ? "" : " throughout"}` : `${ARCS[kind]} until time ${number(end, 3)}`;
  });
  const rest = arcs.length > LONGEST_PLAN ? [counted(arcs.length - LONGEST_PLAN, "more stage")] : [];
  return `${fleet}: ${[...steps, ...rest].join(", then ")}.`;
}

function policies({ value, pontryagin, cross_check, decisions, alternatives, floor_costs }) {
  const steady = pontryagin?.steady_state;
  const caution = cross_check.agrees ? "" : ", but it is not confirmed";
  return [
    `The best policy found is worth ${number(value, 6)}${caution}.`,
    ...firstFew(Object.entries(pontryagin?.arcs ?? {}).map(([fleet, arcs]) => plan(fleet, arcs))),
    steady && `The stocks settle at ${amounts(steady.state)}.`,
    steady &&
      `The efforts settle at ${amounts(steady.effort)}, for a rent of ${number(steady.rent)} per unit time.`,
    ...firstFew(
      floor_costs
        .filter((floor) => floor.marginal_cost > 0)
        .map(
          (floor) => `Each unit added to the floor of ${floor.stock} costs ${number(floor.marginal_cost)}.`,
        ),
    ),
    decisions &&
      `Setting effort only every ${number(decisions.interval)} costs ${number(decisions.value_lost)}.`,
    alternatives.length > 0 &&
      `It beats ${counted(alternatives.length, "other local optimum", "other local optima")}.`,
    cross_check.agrees
      ? "Two separate methods and a simulation agree on it. A better policy of another shape is not ruled out."
      : "The cross-check between two methods did not pass. Read the warnings before you rely on it.",
  ];
}

function referencePoints({ msy, mey, open_access, optimal }) {
  const line = (name, point) => {
    if (!point) return undefined;
    // Open access leaves no rent but for rounding, unless an effort is at its bound.
    const earned = Math.abs(point.rent) < ROUNDING * Math.abs(mey?.rent) ? 0 : point.rent;
    const rent = point.rent === null ? "" : ` and rent ${number(earned)}`;
    const unstable = point.stability === "unstable" ? " It is unstable under constant effort." : "";
    const gains = `catch ${number(point.total_catch)}${rent}, at effort ${amounts(point.effort)}`;
    return `${name}: ${gains}.${lost(point.lost_stocks)}${unstable}`;
  };
  const price = msy?.lost_stocks.length ? `, but it loses ${listed(msy.lost_stocks)}` : "";
  return [
    msy
      ? `The largest lasting catch is ${number(msy.total_catch)}${price}.`
      : "No largest lasting catch was found.",
    line("Maximum sustainable yield", msy),
    line("Maximum economic yield", mey),
    line("Open access", open_access),
    line("Best at the discount rate", optimal[0]),
  ];
}

function projections({ strategies, limits, acceptable_risk }) {
  const all = Object.entries(strategies);
  const safe = all.filter(([, strategy]) => !strategy.exceeds_risk).length;
  const limited = Object.keys(limits).length > 0;
  const line = ([name, { mean_catch, present_value, max_risk, exceeds_risk, failed_replicates }]) => {
    const caught = Object.values(mean_catch).reduce((sum, spread) => sum + spread.mean, 0);
    const value = present_value ? `, median value ${number(present_value.p50)}` : "";
    const risk = limited ? `, highest risk ${percent(Math.max(...Object.values(max_risk)))}` : "";
    const failed = failed_replicates ? `, ${counted(failed_replicates, "replicate")} failed` : "";
    return `${name}: mean catch ${number(caught)}${value}${risk}${failed}.${exceeds_risk ? " Too risky." : ""}`;
  };
  const share = `${safe} of ${counted(all.length, "strategy", "strategies")} ${safe === 1 ? "keeps" : "keep"}`;
  return [
    limited
      ? `${share} the risk within ${percent(acceptable_risk)}.`
      : "No limit was given, so risk was not judged.",
    ...firstFew(all.map(line), 8),
  ];
}

function fits({ converged, status, intervals, parameters, years, final_state }) {
  const stocks = Object.entries(status);
  const end = (bound) => (bound === null ? "no bound" : number(bound, 3));
  const standing = ([stock, { final_b_over_bmsy }]) =>
    `${stock} ends ${years.at(-1)} at ${number(final_b_over_bmsy, 3)} times the size that gives its largest yield`;
  const headline = stocks.length === 1 ? `Stock ${standing(stocks[0])}.` : "The model is fitted.";
  return [
    converged ? headline : "The fit did not converge. Do not rely on it.",
    ...firstFew(
      stocks.map(
        ([stock, { msy, f_over_fmsy, final_b_over_bmsy }]) =>
          `${stock} is ${final_b_over_bmsy < 1 ? "below" : "at or above"} Bmsy, and was last fished at ` +
          `${number(f_over_fmsy.at(-1), 3)} times Fmsy. Its maximum sustainable yield is ${number(msy)}.`,
      ),
    ),
    ...Object.entries(intervals).map(
      ([name, ends]) =>
        `${name} is ${number(parameters[name])} (95% interval: ${ends.map(end).join(" to ")}).`,
    ),
    `The stocks end at ${amounts(final_state)}.`,
  ];
}

function simulations({ outcome, times, final_state, total_catch, present_value, extinctions }) {
  const end = number(times.at(-1));
  const caught = Object.entries(total_catch).filter(([, amount]) => amount > 0);
  return [
    outcome === "unbounded"
      ? `A stock grows without bound by time ${end}.`
      : `At time ${end} the stocks are ${amounts(final_state)}.`,
    ...firstFew(extinctions.map(({ stock, time }) => `${stock} reaches zero at time ${number(time)}.`)),
    caught.length ? `The total catch is ${amounts(Object.fromEntries(caught))}.` : "Nothing is caught.",
    present_value !== null && `The present value is ${number(present_value, 6)}.`,
  ];
}

function equilibria({ equilibria: all, complete }) {
  const stable = all.filter((point) => point.stability === "stable");
  const found = counted(all.length, "equilibrium", "equilibria");
  return [
    all.length
      ? `Of ${found}, ${stable.length || "none"} ${stable.length > 1 ? "are" : "is"} stable.`
      : "No equilibrium was found at this effort.",
    ...firstFew(stable.map(({ state }) => `The stocks can settle at ${amounts(state)}.`)),
    stable.length > 1 && "Which of them is reached depends on the start.",
    complete ? "The method guarantees that there is no other." : "Others are not ruled out.",
  ];
}

function attractors({ kind, period, minimum, maximum, mean, mean_catch, lost_stocks }) {
  const headlines = {
    equilibrium: () => `The stocks settle at ${amounts(mean)}.`,
    cycle: () => `The stocks settle into a cycle of period ${number(period)}.`,
    "neutral-cycle": () => `The stocks cycle with period ${number(period)}, as widely as the start decides.`,
    irregular: () => "The stocks keep changing, and never repeat.",
    unbounded: () => "A stock grows without bound.",
  };
  const range = (stock) => `${stock} moves between ${number(minimum[stock])} and ${number(maximum[stock])}.`;
  const caught = Object.values(mean_catch ?? {}).reduce((sum, amount) => sum + amount, 0);
  return [
    headlines[kind](),
    lost_stocks.length > 0 && `Lost on the way: ${listed(lost_stocks)}.`,
    ...firstFew(kind === "equilibrium" ? [] : Object.keys(mean ?? {}).map(range)),
    caught > 0 && `The catch averages ${number(caught)} per unit time.`,
  ];
}

function persistence({ verdict, reason, reversal_of_outcome, mutualism }) {
  const headlines = {
    persistent: "Every stock survives, whatever the start.",
    "not-persistent": "A stock can be lost at this effort.",
    inconclusive: "The test cannot tell whether every stock survives.",
  };
  const needy = Object.keys(mutualism).filter((stock) => mutualism[stock] === "obligate");
  return [
    headlines[verdict],
    reason,
    reversal_of_outcome && "The stocks can live together, but only from some starts.",
    needy.length > 0 && `Unable to last without a partner: ${listed(needy)}.`,
  ];
}

function bifurcations({ parameter, intervals }) {
  const changes = intervals.slice(1).map(({ start }) => number(start, 5));
  return [
    changes.length
      ? `The long-run outcome changes where ${parameter} is ${listed(changes)}.`
      : `The long-run outcome is the same over this range of ${parameter}.`,
    ...firstFew(
      intervals.map(({ start, end, summary }) => `From ${number(start)} to ${number(end)}: ${summary}`),
    ),
  ];
}

const VERDICTS = {
  attractors,
  bifurcations,
  equilibria,
  fits,
  persistence,
  policies,
  projections,
  "reference-points": referencePoints,
  simulations,
};

export const verdict = (analysis, result) => VERDICTS[analysis](result).filter(Boolean);
