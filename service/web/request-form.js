// The form of the current fishery: its model, its names and units, and the fields of one analysis.

import { byId, disclosure } from "./dom.js";
import { locate } from "./errors.js";
import { object } from "./fields.js";
import { modelForm } from "./model-form.js";
import { isPlaceholder } from "./origins.js";
import { displaySchema, requestSchema } from "./schemas.js";
import { columnsOf, uploads } from "./uploads.js";
import { digest, mapValues, only, same } from "./values.js";
import { ANALYSES } from "./vocabulary.js";

/** Fields that the page fills in itself. */
const IMPLIED = { model: null, display: null, fit: null, fit_job: null, fit_result: null };
const IMPLIED_DISPLAY = { sources: null, caveats: null, fit_job: null };

export class RequestForm {
  fishery;
  analysis;
  #onFiles;
  #model;
  #display;
  /** By stage, {control, shown}: its fields, and what they held when they were last saved. */
  #parts = new Map();
  #names;

  /** `onFiles(files, species)` is told when the user changes those. */
  constructor(onFiles) {
    this.#onFiles = onFiles;
  }

  /** The analyses that Run goes through. Advice is given on a fit. */
  get stages() {
    return this.analysis === "advice" ? ["fits", "advice"] : [this.analysis];
  }

  show(fishery, analysis) {
    Object.assign(this, { fishery, analysis });
    const open = Boolean(byId("model-fields").querySelector("details")?.open);
    this.#model = modelForm(fishery.entry, fishery.model, open);
    byId("model").value = fishery.model.name;
    byId("model-fields").replaceChildren(this.#model.node);
    this.#showFields();
  }

  /** Put what the user has typed into the fishery. */
  save() {
    const { fishery } = this;
    fishery.model = this.#model.read();
    fishery.display = this.#display.read() ?? {};
    for (const [stage, part] of this.#parts) {
      const fields = this.fields(stage);
      fishery.save(stage, fields, part.shown);
      part.shown = fields;
    }
    if (!same(fishery.names, this.#names)) this.#showFields();
  }

  fields(stage) {
    return this.#parts.get(stage).control.read() ?? {};
  }

  request(stage) {
    return this.fishery.request(stage, this.fields(stage));
  }

  /** It changes whenever a result of these stages would. */
  signature(stages = this.stages) {
    const numbers = ({ display: { sources, fit_job, ...display }, ...request }) => [request, display];
    return digest(stages.map((stage) => [stage, numbers(this.request(stage))]));
  }

  /** A control for a stage's whole request, so that pointers can be followed into it. */
  root(stage) {
    const own = { model: this.#model, display: this.#display };
    return { child: (key) => own[key] ?? this.#parts.get(stage)?.control.child(key) };
  }

  /** Mark the inputs whose numbers are not yet the fishery's own. */
  mark(leaves) {
    for (const node of byId("request").querySelectorAll(".placeholder")) node.classList.remove("placeholder");
    for (const { pointer } of this.fishery.own ? leaves.filter((leaf) => isPlaceholder(leaf.source)) : []) {
      locate(this.root(this.stages[0]), pointer).node?.classList.add("placeholder");
    }
  }

  #showFields() {
    const { fishery } = this;
    const { stocks, fleets, parameters } = (this.#names = fishery.names);
    const names = {
      ...this.#names,
      variables: [...fleets, ...parameters],
      named: [...stocks, ...fleets],
      columns: columnsOf(fishery.files),
      meanings: { ...fishery.entry.stocks, ...fishery.entry.efforts },
    };
    const labels = mapValues(
      only(fishery.display.names, (_, name) => name),
      (name, symbol) => `${name} (${symbol})`,
    );
    this.#parts = new Map(this.stages.map((stage) => [stage, this.#part(stage, { ...names, labels })]));
    this.#display = object(displaySchema(), fishery.display, names, IMPLIED_DISPLAY);
    const open = Boolean(byId("display-fields").querySelector("details")?.open);
    byId("display-fields").replaceChildren(disclosure("Names, units and years", open, this.#display.node));
    byId("analysis").value = this.analysis;
    byId("question").textContent = ANALYSES[this.analysis]?.[1] ?? "";
    byId("analysis-fields").replaceChildren(...[...this.#parts.values()].map(({ control }) => control.node));
  }

  #part(stage, names) {
    const schema = requestSchema(stage);
    const special = { ...IMPLIED, tables: schema.properties.tables && uploads(this.fishery, this.#onFiles) };
    const control = object(schema, this.fishery.drafts[stage] ?? {}, names, special, "More options");
    return { control, shown: control.read() ?? {} };
  }
}
