// The whole request: the model's form above the analysis's, and the state behind them.

import { get } from "./api.js";
import { byId, say } from "./dom.js";
import { Drafts } from "./drafts.js";
import { object } from "./fields.js";
import { CUSTOM, asCustom, modelForm } from "./model-form.js";
import { analyses, requestSchema } from "./schemas.js";
import { columnsOf, matchColumns, uploads } from "./uploads.js";
import { ANALYSES } from "./vocabulary.js";

const EXAMPLE_TABLE = { name: "Synthetic example", example: true, warnings: [] };

/** It is a control too, so errors can be followed into it. */
export class RequestForm {
  analysis = "policies";
  drafts;
  #model;
  #fields;
  /** What the analysis's form held when it was built, and the names that it was built for. */
  #shown;
  #names;
  #files = [];

  constructor() {
    byId("model-fields").addEventListener("input", () => {
      if (JSON.stringify(this.#model.names()) !== JSON.stringify(this.#names)) this.open(this.analysis);
    });
  }

  read() {
    return { model: this.#model.read(), ...this.#fields.read() };
  }

  child(key) {
    return key === "model" ? this.#model : this.#fields.child(key);
  }

  /** A catalogue model with its examples, or the present model written out as the user's own. */
  async chooseModel(name) {
    if (name === CUSTOM) {
      this.#showModel(asCustom(this.drafts.entry, this.#model.read()));
      return this.open(this.analysis);
    }
    const entry = await get(`v1/models/${name}`).catch((error) => {
      if (this.#model) byId("model").value = this.#model.read().name;
      throw error;
    });
    // Arrow keys run through the menu faster than answers come.
    if (byId("model").value !== name) return;
    this.drafts = new Drafts(
      entry,
      analyses().map(([analysis]) => analysis),
    );
    this.#showModel((entry.requests[this.analysis] ?? entry.requests.equilibria).model);
    const own = this.#files.filter((file) => !file.example);
    const examples = (entry.requests.fits?.tables ?? []).map((columns) => ({ ...EXAMPLE_TABLE, columns }));
    this.#useFiles(own.length ? own : examples);
    this.#showFields();
  }

  open(analysis) {
    this.#save();
    this.analysis = analysis;
    this.#showFields();
  }

  /** Take a step of carry.js, which `step()` gives once the form is saved. `drafts` are those of its result. */
  carry(drafts, step) {
    this.#save();
    const { analysis, shared, own, note } = step();
    const { model, ...fields } = shared;
    this.drafts = drafts;
    drafts.share(fields);
    for (const [name, values] of Object.entries(own)) drafts.update(name, values);
    this.analysis = analysis;
    this.#showModel(model);
    this.#showFields();
    say(byId("carried"), note);
  }

  #save() {
    this.drafts.save(this.analysis, this.#fields.read() ?? {}, this.#shown);
  }

  #useFiles(files) {
    this.#files = files;
    this.drafts.update(
      "fits",
      matchColumns(this.drafts.of("fits"), columnsOf(files), this.#model.names().stocks),
    );
  }

  #onFiles = (files) => {
    this.#save();
    this.#useFiles(files);
    this.#showFields();
    byId("analysis-fields").querySelector("[type=file]")?.focus();
    byId("request").dispatchEvent(new Event("input"));
  };

  #showModel(model) {
    const open = Boolean(byId("model-fields").querySelector("details")?.open);
    this.#model = modelForm(this.drafts.entry, model, open);
    byId("model").value = model.name;
    byId("model-fields").replaceChildren(this.#model.node);
  }

  #showFields() {
    this.#names = this.#model.names();
    const { fleets, parameters } = this.#names;
    const names = { ...this.#names, variables: [...fleets, ...parameters], columns: columnsOf(this.#files) };
    const schema = requestSchema(this.analysis);
    const special = { model: null, tables: schema.properties.tables && uploads(this.#files, this.#onFiles) };
    this.#fields = object(schema, this.drafts.of(this.analysis), names, special, "More options");
    this.#shown = this.#fields.read() ?? {};
    byId("analysis").value = this.analysis;
    byId("question").textContent = ANALYSES[this.analysis]?.[1] ?? "";
    byId("analysis-fields").replaceChildren(this.#fields.node);
    say(byId("carried"));
  }
}
