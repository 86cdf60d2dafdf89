// The control of a fit's `tables`: files that /v1/tables has read.

import { readTable } from "./api.js";
import { button, disclosure, element, hint } from "./dom.js";
import { clearErrors, markError, showErrors } from "./errors.js";
import { control } from "./fields.js";
import { labelled, record } from "./groups.js";
import { resolve, tableOptionsSchema } from "./schemas.js";
import { labelOf } from "./vocabulary.js";
import { counted, listed } from "./words.js";

const CATCH = /catch|landing|yield|harvest/i;
const INDEX = /index|cpue|survey|abundance/i;

/** `files` holds {name, columns, warnings}, and `example: true` on one that the first upload replaces. */
export function uploads(files, onChange) {
  const fields = Object.entries(tableOptionsSchema().properties).map(([name, schema]) => [
    name,
    labelled(labelOf(name), resolve(schema).description, control(schema, undefined, name, {})),
  ]);
  const options = record(fields);
  const input = element("input", {
    type: "file",
    accept: ".csv,.tsv,.txt,.xlsx",
    multiple: true,
    onchange: add,
  });
  const picker = labelled("Add a CSV, TSV or XLSX file", "One row a year. Files are joined by year.", {
    node: input,
  });
  const rows = files.map((file) => row(file, () => onChange(files.filter((other) => other !== file))));
  const node = element("div", {}, rows, picker.node, disclosure("How to read the file", false, options.node));

  async function add() {
    clearErrors(node);
    const added = [];
    try {
      for (const file of input.files)
        added.push({ name: file.name, ...(await readTable(file, options.read())) });
      onChange([...files.filter((file) => !file.example), ...added]);
    } catch (problem) {
      const message = `${input.files[added.length]?.name}: ${problem.errors?.[0]?.detail ?? problem.message}`;
      if (!showErrors(options, problem.errors?.filter((error) => error.pointer) ?? []).length) {
        markError(picker.node, message).focus();
      }
      // So that the same file can be chosen again, once it is mended.
      input.value = "";
    }
  }

  return {
    node,
    read: () => (files.length ? files.map((file) => file.columns) : undefined),
    child: (place) => rows[place] && { node: rows[place] },
  };
}

function row({ name, columns, warnings }, remove) {
  const headers = Object.keys(columns);
  const size = `${counted(columns[headers[0]]?.length ?? 0, "row")}: ${listed(headers, 10)}`;
  const removal = button("Remove", remove, { class: "quiet", "aria-label": `Remove ${name}` });
  const notes = warnings.map(({ message }) => element("p", { class: "warnings" }, message));
  return element(
    "div",
    { class: "entry" },
    element("div", { class: "line" }, name, removal),
    hint(size),
    notes,
  );
}

export const columnsOf = (files) => [...new Set(files.flatMap((file) => Object.keys(file.columns)))];

/** A fit's `catches` and `indices`: those whose columns are still there, or else a guess from the headers. */
export function matchColumns({ catches, indices }, columns, stocks) {
  const kept = (series, columnOf) =>
    Object.entries(series ?? {}).filter((entry) => columns.includes(columnOf(...entry)));
  const stockOf = (column) =>
    stocks.find((stock) =>
      column
        .toLowerCase()
        .split(/[^a-z0-9]+/)
        .includes(stock.toLowerCase()),
    ) ?? stocks[0];
  const guessed = {
    catches: columns.filter((column) => CATCH.test(column) && !INDEX.test(column)).reverse(),
    indices: columns.filter((column) => INDEX.test(column)),
  };
  const either = (known, guess) => Object.fromEntries(known.length ? known : guess);
  return {
    catches: either(
      kept(catches, (_, series) => series.column ?? series),
      guessed.catches.map((column) => [stockOf(column), column]),
    ),
    indices: either(
      kept(indices, (name, series) => series.column ?? name),
      guessed.indices.map((column) => [column, { stock: stockOf(column) }]),
    ),
  };
}
