// A finished job: its verdict, its warnings, what to do next, and its figure.

import { getReport } from "./api.js";
import { button, element, hint } from "./dom.js";
import { verdict } from "./verdicts.js";

const DOWNLOADS = { "Table (CSV)": "result.csv", SVG: "plot.svg", PNG: "plot.png" };
const DOWNLOAD_MS = 60_000;

let figureAddress;

/** `steps` holds [text, action] pairs. `onError` is told of a download that failed. */
export function resultView(job, caption, steps, onError) {
  const [headline, ...sentences] = verdict(job.analysis, job.result);
  const list = (items, attributes) =>
    element(
      "ul",
      attributes,
      items.map((text) => element("li", {}, text)),
    );
  const warnings = job.result.warnings.map(({ message }) => message);
  const downloads = Object.entries(DOWNLOADS).map(([text, name]) =>
    button(text, () =>
      getReport(job.id, name).then((blob) => save(blob, `${job.analysis}-${name}`), onError),
    ),
  );
  const json = () => new Blob([JSON.stringify(job.result)], { type: "application/json" });
  downloads.push(button("JSON", () => save(json(), `${job.analysis}-result.json`)));
  return [
    hint(caption),
    element("h2", {}, headline),
    list(sentences, { class: "verdict" }),
    warnings.length > 0 &&
      element("div", { class: "warnings" }, element("h3", {}, "Warnings"), list(warnings)),
    element(
      "div",
      { class: "actions" },
      steps.length > 0 &&
        buttons(
          "Next",
          steps.map(([text, action]) => button(text, action)),
        ),
      buttons("Download", downloads),
    ),
    figure(job, `Figure. ${headline}`),
  ].filter(Boolean);
}

const buttons = (title, nodes) =>
  element("div", { class: "buttons", role: "group", "aria-label": title }, hint(title), nodes);

/** As an image, the SVG can run nothing and cannot touch the page. */
function figure(job, alt) {
  const attributes = { class: "figure", role: "group", "aria-label": "Figure", tabindex: 0 };
  const node = element("div", attributes, hint("Drawing the figure…"));
  getReport(job.id, "plot.svg").then(
    (blob) => {
      if (!node.isConnected) return;
      URL.revokeObjectURL(figureAddress);
      figureAddress = URL.createObjectURL(blob);
      node.replaceChildren(element("img", { src: figureAddress, alt }));
    },
    (error) =>
      node.replaceChildren(element("p", { class: "problem" }, `There is no figure. ${error.message}`)),
  );
  return node;
}

function save(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MS);
}
