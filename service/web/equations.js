// Read a system of equations, as a paper prints it, into a custom model. The service checks the result.

import { CUSTOM } from "./models.js";
import { distinct } from "./values.js";

const NAME = String.raw`[\p{L}_][\p{L}\d_]*`;
const NUMBER = String.raw`(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?`;
const line = (pattern) => new RegExp(`^${pattern}$`, "u");
const RATE = line(String.raw`(?:d\s*(${NAME})(?:\(t\))?\s*/\s*dt|(${NAME})\s*['′’](?:\(t\))?)\s*=(.+)`);
const VALUE = line(String.raw`(${NAME})\s*(\(\s*0\s*\))?\s*=\s*([+-]?${NUMBER})`);
const TOKEN = new RegExp(String.raw`${NUMBER}|${NAME}|\*\*|\S`, "gu");
const EFFORT = /^E_?\d*/;
const FUNCTIONS = ["exp", "log", "ln", "log10", "sqrt", "sin", "cos", "tanh", "min", "max", "abs"];
const BUILT_IN = ["t", "pi", "π", "e"];
const SIGNS = { "−": "-", "–": "-", "·": "*", "⋅": "*", "×": "*", "²": "^2", "³": "^3", "[": "(", "]": ")" };

const isName = (token) => line(NAME).test(token);
const isOperand = (token) => isName(token) || line(NUMBER).test(token);

/**
 * {model, initial_state, effort}. A parameter that is given no value is null. `efforts` lists the names of
 * efforts; without any, they are E, E1, E2 and so on. Throws an Error that says which line is at fault.
 */
export function readSystem(text, efforts = []) {
  const { rates, values, starts } = statements(text);
  const stocks = Object.keys(rates);
  if (!stocks.length)
    throw new Error("There is no equation. Write one a line, such as dx/dt = r*x*(1 - x/K) - q*E*x.");
  const declared = [...stocks, ...Object.keys(values), ...efforts];
  const sides = Object.entries(rates).map(([stock, side]) => [
    stock,
    tokensOf(side, declared, !efforts.length),
  ]);
  const used = distinct(
    sides.flatMap(([, tokens]) => tokens.filter((token, place) => isName(token) && !isCall(tokens, place))),
  );
  const decisions = used.filter((name) =>
    efforts.length ? efforts.includes(name) : EFFORT.exec(name)?.[0] === name && !stocks.includes(name),
  );
  const isParameter = (name) =>
    !stocks.includes(name) && !decisions.includes(name) && (name in values || !BUILT_IN.includes(name));
  const among = (names, source) =>
    Object.fromEntries(names.filter((name) => name in source).map((name) => [name, source[name]]));
  const parameters = Object.fromEntries(used.filter(isParameter).map((name) => [name, values[name] ?? null]));
  return {
    model: { name: CUSTOM, ...separate(sides, decisions), parameters },
    initial_state: among(stocks, { ...values, ...starts }),
    effort: among(decisions, values),
  };
}

function statements(text) {
  const [rates, values, starts] = [{}, {}, {}];
  const plain = text
    .replace(/[−–·⋅×²³[\]]/g, (sign) => SIGNS[sign])
    .replace(/[₀-₉]/g, (digit) => digit.normalize("NFKC"));
  plain.split("\n").forEach((whole, place) => {
    // A comma or semicolon ends a statement only where another begins.
    const parts = whole.replace(/#.*/, "").split(/[,;](?=[^,;=]*=)/);
    for (const part of parts.map((one) => one.trim().replace(/[,;.]$/, "")).filter(Boolean)) {
      const [rate, value] = [RATE.exec(part), VALUE.exec(part)];
      if (value) (value[2] ? starts : values)[value[1]] = Number(value[3]);
      else if (rate && !((rate[1] ?? rate[2]) in rates)) rates[rate[1] ?? rate[2]] = rate[3];
      else {
        const fault = rate
          ? "repeats a stock"
          : "is not an equation such as dx/dt = r*x, or a value such as r = 0.5";
        throw new Error(`Line ${place + 1}: "${part}" ${fault}.`);
      }
    }
  });
  return { rates, values, starts };
}

const isCall = (tokens, place) => FUNCTIONS.includes(tokens[place]) && tokens[place + 1] === "(";

/** With a * wherever the paper leaves one out: "r x(1 - x/K)", or "qEx" if q and x are declared. */
function tokensOf(side, declared, usualEfforts) {
  const split = (name) => {
    if (!name) return [];
    const heads = [
      ...declared.filter((known) => name.startsWith(known)),
      ...((usualEfforts && name.match(EFFORT)) || []),
    ];
    for (const head of heads.sort((a, b) => b.length - a.length)) {
      const rest = split(name.slice(head.length));
      if (rest) return [head, ...rest];
    }
  };
  const given = side.replace(/(?<=[\p{L}\d_])\(t\)/gu, (call, at) =>
    FUNCTIONS.some((name) => side.slice(0, at).endsWith(name)) ? call : "",
  );
  const tokens = (given.match(TOKEN) ?? []).flatMap(
    (token) =>
      (isName(token) && !FUNCTIONS.includes(token) && !BUILT_IN.includes(token) && split(token)) || [token],
  );
  return tokens.flatMap((token, place) => {
    const next = tokens[place + 1] ?? "";
    const joined =
      (isOperand(token) || token === ")") && (isOperand(next) || next === "(") && !isCall(tokens, place);
    return joined ? [token, "*"] : [token];
  });
}

/** The runs of tokens that each start at one of `signs`, outside brackets. */
function runs(tokens, signs) {
  const found = [[]];
  let depth = 0;
  tokens.forEach((token, place) => {
    const binary = isOperand(tokens[place - 1] ?? "") || tokens[place - 1] === ")";
    if (!depth && binary && signs.includes(token)) found.push([]);
    depth += (token === "(") - (token === ")");
    found.at(-1).push(token);
  });
  return found;
}

/** A term that is taken away and holds one effort is that fleet's catch. All else is growth. */
function separate(sides, decisions) {
  const [growth, caught] = [{}, {}];
  for (const [stock, tokens] of sides) {
    const kept = runs(tokens, ["+", "-"]).filter((term) => {
      const [fleet, other] = decisions.filter((name) => term.includes(name));
      if (term[0] !== "-" || !fleet || other) return true;
      ((caught[fleet] ??= {})[stock] ??= []).push(term.slice(1));
    });
    growth[stock] = written(kept.flat()) || "0";
  }
  const model = { growth, fleets: {}, catches: {}, controls: decisions.filter((name) => !(name in caught)) };
  for (const [fleet, byStock] of Object.entries(caught)) {
    const proportional = Object.values(byStock)
      .flat()
      .every((term) => perEffort(term, fleet));
    const sum = (terms) =>
      terms.map((term) => written(proportional ? perEffort(term, fleet) : term)).join(" + ");
    model[proportional ? "fleets" : "catches"][fleet] = Object.fromEntries(
      Object.entries(byStock).map(([stock, terms]) => [stock, sum(terms)]),
    );
  }
  return model;
}

/** The term without its factor of effort, or undefined if it is not in proportion to effort. */
function perEffort(term, fleet) {
  const [first, ...rest] = runs(term, ["*", "/"]);
  const others = [["*", ...first], ...rest].filter((factor) => factor.join("") !== `*${fleet}`);
  if (others.length !== rest.length || others.flat().includes(fleet)) return undefined;
  return others[0]?.[0] === "*" ? others.flat().slice(1) : ["1", ...others.flat()];
}

function written(tokens) {
  const spaced = (token, place) => {
    const binary = "+-".includes(token) && (isOperand(tokens[place - 1] ?? "") || tokens[place - 1] === ")");
    return binary ? ` ${token} ` : token;
  };
  return tokens.map(spaced).join("").replace(/^\+/, "");
}
