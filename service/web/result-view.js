// A finished job: its verdict, its warnings, what to do next, and its figure. Or two, side by side.

import { getReport } from "./api.js";
import { button, element, hint } from "./dom.js";
import { captionOf, linkTo } from "./memory.js";
import { distinct } from "./values.js";

const DOWNLOADS = { Report: "report.html", "Table (CSV)": "result.csv", SVG: "plot.svg", PNG: "plot.png" };
const DOWNLOAD_MS = 60_000;

/**
 * `summary` is the job's summary.json, and `steps` holds [text, action] pairs.
 * `onError` is told of a download that failed.
 */
export function resultView(job, summary, steps, onError) {
  const downloads = Object.entries(DOWNLOADS).map(([text, name]) =>
    button(text, () =>
      getReport(job.id, name).then((blob) => save(blob, `${job.analysis}-${name}`), onError),
    ),
  );
  const json = () => new Blob([JSON.stringify(job.result)], { type: "application/json" });
  downloads.push(button("JSON", () => save(json(), `${job.analysis}-result.json`)));
  const next =
    steps.length > 0 &&
    buttons(
      "Next",
      steps.map(([text, action]) => button(text, action)),
    );
  const actions = element("div", { class: "actions" }, next, buttons("Download", downloads));
  return [...verdict(job, summary), actions, figure(job, summary)].filter(Boolean);
}

/** Each of `pair` is {job, summary}. */
export function comparisonView(pair) {
  const columns = pair.map(({ job, summary }, place) =>
    element("div", {}, element("h3", {}, "AB"[place]), verdict(job, summary), figure(job, summary)),
  );
  const [a, b] = pair.map(({ summary }) => new Map(summary.inputs?.rows ?? []));
  const rows = distinct([...a.keys(), ...b.keys()])
    .filter((name) => a.get(name) !== b.get(name))
    .map((name) => [name, a.get(name) ?? "not given", b.get(name) ?? "not given"]);
  const differences = { title: "Inputs that differ", header: ["Input", "A", "B"], rows };
  return [
    rows.length > 0 && table(differences, "table"),
    element("div", { class: "comparison" }, columns),
  ].filter(Boolean);
}

function verdict(job, { title, alert, headline, findings, tables, warnings }) {
  const list = (items, attributes) =>
    element(
      "ul",
      attributes,
      items.map((text) => element("li", {}, text)),
    );
  const link = element("a", { href: linkTo({ job: job.id }) }, "Link to this result");
  return [
    element("div", { class: "line" }, hint([title, captionOf(job.id)].filter(Boolean).join(" · ")), link),
    alert && element("p", { class: "alert" }, alert),
    element("h2", {}, headline),
    list(findings, { class: "verdict" }),
    ...tables.map((one) => table(one, "table numbers")),
    warnings.length > 0 &&
      element("div", { class: "warnings" }, element("h3", {}, "Warnings"), list(warnings)),
  ];
}

function table({ title, header, rows, note }, kind) {
  const cells = (tag, texts, scope) => texts.map((text) => element(tag, { scope }, text));
  const body = rows.map(([name, ...rest]) =>
    element("tr", {}, cells("th", [name], "row"), cells("td", rest)),
  );
  const head = element("thead", {}, element("tr", {}, cells("th", header, "col")));
  const whole = element("table", {}, element("caption", {}, title), head, element("tbody", {}, body));
  return element("div", { class: kind }, whole, hint(note));
}

const buttons = (title, nodes) =>
  element("div", { class: "buttons", role: "group", "aria-label": title }, hint(title), nodes);

/** As an image, the SVG can run nothing and cannot touch the page. */
function figure(job, { headline }) {
  const attributes = { class: "figure", role: "group", "aria-label": "Figure", tabindex: 0 };
  const node = element("div", attributes, hint("Drawing the figure…"));
  getReport(job.id, "plot.svg").then(
    (blob) => node.replaceChildren(element("img", { src: addressOf(blob), alt: `Figure. ${headline}` })),
    (error) =>
      node.replaceChildren(element("p", { class: "problem" }, `There is no figure. ${error.message}`)),
  );
  return node;
}

/** It lasts long enough for the browser to take its copy. */
function addressOf(blob) {
  const address = URL.createObjectURL(blob);
  setTimeout(() => URL.revokeObjectURL(address), DOWNLOAD_MS);
  return address;
}

const save = (blob, name) => element("a", { href: addressOf(blob), download: name }).click();
