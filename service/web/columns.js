// Propose a fit's catches and indices from the files' headers, names and contents.

import { distinct, only } from "./values.js";

const word = (words) => new RegExp(`(?<!\\p{L})(${words})(?!\\p{L})`, "iu");
const YEAR = word("years?|yr|año|ano|anno|année|annee|jahr|jaar|år|год");
const CATCH = /catch|landing|yield|harvest|removal|captur|débarq|desembar|fang/i;
const INDEX = /index|indices|indice|índice|cpue|lpue|survey|abundan|biomass|per.unit|catch.?(rate|per)/i;
const TOTAL = word("tot|total|sum|all");
const CV = word("cv");
const NEITHER = word(
  "cv|se|sd|sigma|var|effort|days|hooks|hours|lower|upper|lo|hi|low|high|area|coverage|month|quarter|n|id|price",
);
const SPECIES = word("species|stock|taxon|sp|spp|name|especie|espèce|art");
const UNIT = /[([]\s*([^()[\]]{1,20}?)\s*[)\]]|[_ ](t|kt|mt|kg|tonnes|tons|lbs)$/i;
const TIMINGS = [
  [word("winter|q1"), 0.125],
  [word("spring|q2"), 0.375],
  [word("summer|q3"), 0.625],
  [word("fall|autumn|q4"), 0.875],
];
/** A total may differ from the sum of its parts by this share, through rounding. */
const ROUNDING = 0.005;
/** A fishery is taken to be new if its first years catch under this share of its peak. */
const [FIRST_YEARS, SMALL_START] = [3, 0.2];
const LONGEST_NAME = 100;

const isNumber = (cell) => typeof cell === "number";
const folded = (text) => String(text).trim().toLowerCase();
const wordsOf = (text) =>
  folded(text)
    .split(/[^\p{L}\p{N}]+/u)
    .filter(Boolean);

/**
 * {catches, indices, year_column} as a fit takes them; `names` and `unit` for its display; by stock, whether
 * the catches run `fromOutset` of the fishery; and, if the files
 * hold more species than the model has stocks, those that are `offered` and the `species` that was taken.
 */
export function propose(files, stocks, wanted) {
  const tables = files.map((file, place) => examine(file, place, files));
  const all = distinct(tables.flatMap((table) => table.species));
  const offered = stocks.length === 1 && all.length > 1 ? all : [];
  const species = offered.length ? (offered.includes(wanted) ? wanted : offered[0]) : undefined;
  const speciesOf = assign(stocks, species ? [species] : all);
  const [catches, indices, fromOutset] = [{}, {}, {}];
  for (const table of tables) {
    for (const column of table.catches) {
      for (const { stock, ...selection } of selections(table, column, stocks, speciesOf)) {
        catches[stock] ??= catchSeries(table, column, selection);
        fromOutset[stock] ??= startsSmall(table, column, selection.rows);
      }
    }
    for (const column of table.indices) {
      for (const selection of selections(table, column, stocks, speciesOf)) {
        for (const [name, index] of indexSeries(table, column, selection, stocks.length > 1)) {
          indices[name in indices ? `${name} (${table.place + 1})` : name] =
            name in indices ? { column, ...index } : index;
        }
      }
    }
  }
  const [, bracketed, suffix] =
    tables
      .flatMap((table) => table.catches)
      .map((column) => column.match(UNIT))
      .find(Boolean) ?? [];
  const called = stocks.length === 1 && !all.length ? { [stocks[0]]: nameIn(files) } : speciesOf;
  return {
    catches,
    indices,
    fromOutset,
    year_column: tables.find((table) => table.year && !YEAR.exec(table.year)?.includes(table.year))?.year,
    names: only(called, (_, name) => name && name.length <= LONGEST_NAME),
    unit: bracketed ?? suffix,
    offered,
    species,
  };
}

/** What each of a file's columns seems to be. */
function examine({ name, columns }, place, files) {
  const headers = Object.keys(columns);
  const filled = (header) => columns[header].filter((cell) => cell !== null);
  const mostly = (header, test) => filled(header).filter(test).length > filled(header).length / 2;
  const year =
    headers.find((header) => YEAR.test(header) && !CATCH.test(header)) ??
    headers.find((header) => filled(header).every(isYear));
  const rest = headers.filter((header) => header !== year && filled(header).length);
  const texts = rest.filter((header) => !mostly(header, isNumber));
  const numbers = rest.filter((header) => !texts.includes(header));
  const others = files
    .filter((_, other) => other !== place)
    .flatMap((file) => Object.keys(file.columns).map(folded));
  const speciesColumn = texts.find((header) => SPECIES.test(header));
  return {
    ...roles(name, columns, numbers),
    place,
    columns,
    year,
    speciesColumn,
    species: speciesColumn ? distinct(filled(speciesColumn).map(String)) : [],
    groups: texts.filter((header) => header !== speciesColumn),
    cv: numbers.find((header) => CV.test(header)),
    isAmbiguous: (header) => others.includes(folded(header)),
  };
}

const isYear = (cell) => Number.isInteger(cell) && cell >= 1500 && cell <= 2200;

/** Headers speak first, then the file's name. A total stands for its parts, and comes first. */
function roles(fileName, columns, numbers) {
  const plain = (header) => header.replaceAll("_", " ");
  const usable = numbers.filter((header) => !NEITHER.test(plain(header)) || /per.unit/i.test(header));
  const indices = usable.filter((header) => INDEX.test(header));
  const left = usable.filter((header) => !indices.includes(header));
  const total =
    left.find((header) => isTotal(columns, header, left)) ??
    left.find((header) => TOTAL.test(plain(header)) && CATCH.test(header));
  const named = left.filter((header) => CATCH.test(header));
  if (total && !INDEX.test(fileName)) return { catches: [total], indices };
  if (named.length)
    return {
      catches: named,
      indices: indices.length ? indices : left.filter((header) => !named.includes(header)),
    };
  if (indices.length && !CATCH.test(fileName)) return { catches: [], indices };
  const ofCatches = CATCH.test(fileName) && (indices.length || !INDEX.test(fileName));
  return ofCatches ? { catches: left, indices } : { catches: [], indices: usable };
}

function isTotal(columns, header, numbers) {
  const parts = numbers.filter((other) => other !== header);
  const adds = (cell, row) =>
    Math.abs(cell - parts.reduce((sum, part) => sum + (columns[part][row] ?? 0), 0)) <= ROUNDING * cell;
  return parts.length > 1 && columns[header].filter(adds).length > columns[header].length / 2;
}

/** Each stock's species: the one that bears its name, or else the next in order. */
function assign(stocks, species) {
  const namesakes = stocks.map((stock) => species.find((name) => wordsOf(name).includes(folded(stock))));
  const spare = species.filter((name) => !namesakes.includes(name));
  return Object.fromEntries(stocks.map((stock, place) => [stock, namesakes[place] ?? spare.shift()]));
}

/** The stocks that a column speaks of, each with its `rows` and the `where` that picks them. */
function selections(table, column, stocks, speciesOf) {
  const rows = table.columns[column].flatMap((cell, row) => (cell === null ? [] : [row]));
  const { speciesColumn: by } = table;
  if (table.species.length > 1) {
    const own = (stock) => rows.filter((row) => String(table.columns[by][row]) === speciesOf[stock]);
    return stocks
      .filter((stock) => own(stock).length)
      .map((stock) => ({ stock, rows: own(stock), where: { [by]: speciesOf[stock] } }));
  }
  const siblings = table.catches.includes(column) ? table.catches : table.indices;
  const namesake = stocks.find((stock) => wordsOf(column).includes(folded(stock)));
  const inOrder = siblings.length === stocks.length ? stocks[siblings.indexOf(column)] : stocks[0];
  return [{ stock: namesake ?? inOrder, rows }];
}

const repeatsYears = ({ columns, year }, rows) =>
  Boolean(year) && distinct(rows.map((row) => columns[year][row])).length < rows.length;

function startsSmall({ columns, year }, column, rows) {
  const byYear = Map.groupBy(rows, (row) => columns[year]?.[row] ?? row);
  const total = (own) => own.reduce((sum, row) => sum + columns[column][row], 0);
  const totals = [...byYear].sort(([a], [b]) => a - b).map(([, own]) => total(own));
  return Math.max(...totals.slice(0, FIRST_YEARS)) < SMALL_START * Math.max(...totals);
}

const placeOf = (table, column) => table.isAmbiguous(column) && { table: table.place };

function catchSeries(table, column, { rows, where }) {
  const details = {
    ...(where && { where }),
    ...placeOf(table, column),
    ...(repeatsYears(table, rows) && { sum_rows: true }),
  };
  return Object.keys(details).length ? { column, ...details } : column;
}

/** [name, index] pairs. In a long table, each gear, season or survey is an index of its own. */
function indexSeries(table, column, { stock, rows, where }, severalStocks) {
  const { columns, cv } = table;
  const splits = (header) => {
    const kinds = distinct(rows.map((row) => columns[header][row]));
    return kinds.length > 1 && kinds.length <= rows.length / 2 && !kinds.includes(null);
  };
  const by = repeatsYears(table, rows) ? table.groups.filter(splits) : [];
  const groups = Map.groupBy(rows, (row) => by.map((header) => columns[header][row]).join(" "));
  return [...groups].map(([kind, own]) => {
    const picked = { ...where, ...Object.fromEntries(by.map((header) => [header, columns[header][own[0]]])) };
    const parts = [
      severalStocks && where && Object.values(where)[0],
      (!kind || table.indices.length > 1) && column,
      kind,
    ];
    const name = parts.filter(Boolean).join(" ");
    const timing = TIMINGS.find(([season]) => season.test(name.replaceAll("_", " ")))?.[1];
    const index = {
      stock,
      ...(name !== column && { column }),
      ...(Object.keys(picked).length > 0 && { where: picked }),
      ...placeOf(table, column),
      ...(timing && { timing }),
      ...(cv &&
        table.indices.length === 1 &&
        own.every((row) => columns[cv][row] > 0) && { relative_sigma: cv }),
    };
    return [name, index];
  });
}

/** "Swordfish", from swordfish-catch.csv and swordfish-cpue.csv. */
function nameIn(files) {
  const telling = (text) =>
    !CATCH.test(text) &&
    !INDEX.test(text) &&
    !/^(data|and|by|year|yearly|annual|quarter|gear|fleet|table|sheet|book|final|v?\d+)\d*$/.test(text);
  const [first = [], ...others] = files.map(({ name }) =>
    wordsOf(name.replace(/\.\w+$/, "")).filter(telling),
  );
  const name = first
    .filter((text) => others.every((words) => !words.length || words.includes(text)))
    .join(" ");
  return name && name[0].toUpperCase() + name.slice(1);
}
