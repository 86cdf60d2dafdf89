// The control of a fit's `tables`: files that /v1/tables has read.

import { readTable } from "./api.js";
import { propose } from "./columns.js";
import { button, disclosure, element, hint } from "./dom.js";
import { clearErrors, markError, showErrors } from "./errors.js";
import { control } from "./fields.js";
import { labelled, record } from "./groups.js";
import { select } from "./inputs.js";
import { resolve, tableOptionsSchema } from "./schemas.js";
import { labelOf } from "./vocabulary.js";
import { counted, listed } from "./words.js";

/** Each chosen file as {name, columns, warnings}. The problem of one that cannot be read starts with its name. */
export async function readFiles(input, options) {
  const read = (file) =>
    readTable(file, options).then(
      (table) => ({ name: file.name, ...table }),
      (problem) => {
        problem.message = `${file.name}: ${problem.errors?.[0]?.detail ?? problem.message}`;
        throw problem;
      },
    );
  try {
    return await Promise.all([...input.files].map(read));
  } finally {
    // So that the same file can be chosen again, once it is mended.
    input.value = "";
  }
}

/** What a fit still needs, in words, or undefined. */
export function lacking({ catches, indices }) {
  const has = (series) => Object.keys(series ?? {}).length > 0;
  if (!has(indices)) {
    return "No abundance index was found. Catches alone cannot tell a stock's size: add a file of survey or CPUE values, or name the column below.";
  }
  if (!has(catches)) return "No catches were found. Add a file of them, or choose the column below.";
}

/** The control for a fishery's files. `onChange(files, species)` is told of each change. */
export function uploads(fishery, onChange) {
  const { files } = fishery;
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
  const picker = labelled("Add a CSV, TSV or XLSX file", "Files are joined by year.", {
    node: input,
  });
  const rows = files.map((file) => row(file, () => onChange(files.filter((other) => other !== file))));
  const { offered } = propose(files, fishery.names.stocks);
  const species = labelled("Stock to assess", "The files hold several.", select(offered, fishery.species));
  species.node.addEventListener("input", () => onChange(files, species.read()));
  const lack = files.length > 0 && lacking(fishery.drafts.fits);
  const node = element(
    "div",
    {},
    offered.length > 0 && species.node,
    rows,
    lack && element("p", { class: "warnings" }, lack),
    picker.node,
    disclosure("How to read the file", false, options.node),
  );

  async function add() {
    clearErrors(node);
    try {
      onChange([...fishery.ownFiles, ...(await readFiles(input, options.read()))]);
    } catch (problem) {
      if (!showErrors(options, problem.errors?.filter((error) => error.pointer) ?? []).length) {
        markError(picker.node, problem.message).focus();
      }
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
