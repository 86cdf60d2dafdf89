// The one current fishery: its model, what each analysis's form holds, and where each number came from.
// Its state is plain JSON, so that it can be kept with the browser's history.

import { CUSTOM, equationsOf, growthParameters, namesOf, parameterValues } from "./models.js";
import {
  ASSUMED,
  EXAMPLE,
  EXAMPLE_FIT,
  SUGGESTED,
  asSources,
  isPlaceholder,
  isYours,
  record,
  recordSources,
  traced,
} from "./origins.js";
import { analyses } from "./schemas.js";
import { digest, distinct, mapValues, only, pointerTo, same } from "./values.js";
import { describe, titleOf } from "./vocabulary.js";
import { listed } from "./words.js";

/** An edit to one of these reaches every analysis. */
const SHARED = ["economics", "effort", "effort_bounds", "initial_state"];
/** Their fields mean something else: a fit starts in the past. */
const APART = ["fits", "advice"];
/** They need a start only where the equations conserve a total. */
const STARTLESS = ["equilibria", "bifurcations", "persistence"];
const NOT_FITTED = `Nothing here comes from your files yet. To fit them, run "${titleOf("advice")}".`;
const NO_ENTRY = { title: "", requests: {}, stocks: {}, efforts: {} };

/** Only a simulation takes a schedule. */
function isShared(analysis, field, value) {
  const scheduled = field === "effort" && Object.values(value ?? {}).some((level) => level instanceof Object);
  const apart = APART.includes(analysis) || (field === "initial_state" && STARTLESS.includes(analysis));
  return SHARED.includes(field) && !apart && !scheduled;
}

const sharedWith = (analysis, fields) => only(fields, (field, value) => isShared(analysis, field, value));

export class Fishery {
  /** What /v1/models/{name} gives, for the model or the one that it was written out from. */
  entry = NO_ENTRY;
  model;
  display = {};
  /** By analysis, the fields of its form. */
  drafts = Object.fromEntries(analyses().map((name) => [name, {}]));
  /** Each is {name, columns, warnings}, and `example: true` for the catalogue's. */
  files = [];
  /** Of files that hold several stocks, the one that is fitted. */
  species;
  origins = {};
  /** Of the fit that it stands on: {job, signature, source, estimates, guesses, equations, status, recent, caveat}. */
  fit;
  /** The parameter values that the draws came with. */
  drawnWith = {};

  constructor(state) {
    Object.assign(this, structuredClone(state));
  }

  /** A catalogue model, with its ready requests. */
  static example(entry, analysis) {
    const ready = entry.requests[analysis] ?? Object.values(entry.requests)[0];
    const { model } = ready.fit ?? ready;
    const fishery = new Fishery({ entry, model });
    const requests = mapValues(entry.requests, ({ model, tables, fit, ...fields }, name) =>
      only(fields, (field) => field !== "initial_state" || !STARTLESS.includes(name)),
    );
    for (const [name, fields] of Object.entries(requests)) fishery.share(sharedWith(name, fields), EXAMPLE);
    Object.assign(fishery.drafts, requests);
    for (const fields of Object.values(requests)) record(fishery.origins, fields, EXAMPLE);
    const file = (columns) => ({ name: "Synthetic example", example: true, columns, warnings: [] });
    fishery.files = (entry.requests.fits?.tables ?? []).map(file);
    record(fishery.origins, fishery.#modelNumbers(), EXAMPLE);
    return fishery;
  }

  /** Become as it was when this request was sent. */
  load(analysis, { model, display = {}, tables, ...fields }) {
    const { sources = {}, caveats, fit_job, ...rest } = display;
    Object.assign(this, { model, display: rest });
    this.share(sharedWith(analysis, fields));
    this.drafts[analysis] = fields;
    if (tables && !same(tables, this.entry.requests.fits?.tables)) {
      const name = (place) => sources[`/tables/${place}`] ?? sources["/tables"] ?? `Table ${place + 1}`;
      this.files = tables.map((columns, place) => ({ name: name(place), columns, warnings: [] }));
    }
    if ((fields.uncertainty ?? fields).draws?.parameters && !this.fit) this.drawnWith = this.values;
    recordSources(this.origins, { ...this.#modelNumbers(), ...fields }, sources);
  }

  get ownFiles() {
    return this.files.filter((file) => !file.example);
  }

  /** Whether its data, its equations or all its biology are the user's. An example's number is then marked. */
  get own() {
    const biology = only(this.values, (name) => this.#inGrowth(name));
    const leaves = traced(this.origins, biology, "/model/parameters");
    const borrowed = leaves.some(({ source }) => source === EXAMPLE || source === EXAMPLE_FIT);
    const rewritten = !same(equationsOf(this.entry, this.model).growth, this.entry.growth);
    return this.ownFiles.length > 0 || rewritten || !borrowed;
  }

  get names() {
    return namesOf(this.entry, this.model);
  }

  get values() {
    return parameterValues(this.entry, this.model);
  }

  get equations() {
    return digest([equationsOf(this.entry, this.model).growth, this.model.forms ?? {}]);
  }

  get title() {
    const model = this.model.name === CUSTOM ? "Your own equations" : this.entry.title;
    const stocks = this.names.stocks.map((stock) => this.display.names?.[stock]).filter(Boolean);
    return stocks.length ? `${listed(stocks, 3)} (${model})` : model;
  }

  /** Keep a form's fields. `shown` is what the form held before the user's edits. */
  save(analysis, fields, shown) {
    const edited = SHARED.filter((name) => !same(fields[name], shown[name]));
    this.share(sharedWith(analysis, Object.fromEntries(edited.map((name) => [name, fields[name]]))));
    this.drafts[analysis] = only(fields, (name) => name !== "tables");
  }

  share(fields, source) {
    for (const analysis of Object.keys(this.drafts))
      this.update(analysis, sharedWith(analysis, fields), source);
  }

  update(analysis, fields, source) {
    Object.assign(this.drafts[analysis], structuredClone(fields));
    if (source) record(this.origins, fields, source);
  }

  /** Fill in the fields in which the user has entered nothing. */
  suggest(analysis, fields, source = SUGGESTED) {
    const isFree = (field) => !isYours(this.origins, this.drafts[analysis][field], `/${field}`);
    this.update(analysis, only(fields, isFree), source);
  }

  suggestToAll(fields, source) {
    for (const analysis of Object.keys(this.drafts))
      this.suggest(analysis, sharedWith(analysis, fields), source);
  }

  /** Say where the value at a pointer came from. */
  credit(value, source, pointer) {
    record(this.origins, value, source, pointer);
  }

  /** The numbers that an analysis would use, each as {pointer, value, source}. */
  trace(analysis, fields) {
    const { model } = this.#modelNumbers();
    if (analysis === "fits") {
      // What is estimated is no input, and the fleets play no part.
      const used = (name) => !fields.estimate?.includes(name) && this.#inGrowth(name);
      model.parameters = only(model.parameters, used);
    }
    const files = (analysis === "fits" ? this.files : []).map(({ name }, place) => ({
      pointer: `/tables/${place}`,
      source: name,
    }));
    const { tables, ...rest } = this.#inUse(analysis, fields);
    return [...files, ...traced(this.origins, { model, ...rest })];
  }

  /** How these fields have parted from the fit, or why it cannot be trusted. */
  cautions(analysis, fields) {
    const { fit } = analysis === "fits" ? {} : this;
    const edited = this.#editedSinceDrawn(fields);
    return [
      analysis !== "fits" && !fit && this.ownFiles.length > 0 && NOT_FITTED,
      fit?.caveat,
      fit &&
        fit.equations !== this.equations &&
        "The equations have changed since their parameters were fitted.",
      edited.length > 0 &&
        `Changed since the fit, so used as entered, without the fit's draws: ${listed(edited)}.`,
    ].filter(Boolean);
  }

  /** What must be said beside any result of these fields. */
  caveats(analysis, fields) {
    const placeholders = this.own
      ? this.trace(analysis, fields).filter((leaf) => isPlaceholder(leaf.source))
      : [];
    const kinds = distinct(placeholders.map((leaf) => describe(leaf.pointer).toLowerCase()));
    const borrowed = `Not this fishery's own numbers, but examples or assumptions: ${listed(kinds)}.`;
    return [...this.cautions(analysis, fields), ...(kinds.length ? [borrowed] : [])];
  }

  /** The whole request, given the fields of the analysis's form. */
  request(analysis, fields) {
    const { start_year, largest_past_catch, ...timeless } = this.display;
    const { stocks, fleets } = this.names;
    const named = APART.includes(analysis) ? stocks : [...stocks, ...fleets];
    const known = (values) => only(values, (name) => named.includes(name));
    const display = {
      ...timeless,
      ...(!APART.includes(analysis) && {
        start_year,
        largest_past_catch: known(largest_past_catch),
      }),
      fit_job: analysis === "fits" ? undefined : this.fit?.job,
      names: known(timeless.names),
      sources: analysis === "advice" ? {} : asSources(this.trace(analysis, fields)),
      caveats:
        analysis === "advice" ? this.caveats("fits", this.drafts.fits) : this.caveats(analysis, fields),
    };
    const given = only(display, (_, value) => value !== undefined && !same(value, {}) && !same(value, []));
    if (analysis === "advice") return { ...fields, display: given };
    return { model: this.#modelFor(analysis, fields), ...this.#inUse(analysis, fields), display: given };
  }

  /** Errors, as a problem lists them, for parameters of the user's equations that are still blank. */
  blanks(analysis, fields) {
    const blank = (name) =>
      !(name in this.values) && !(analysis === "fits" && fields.estimate?.includes(name));
    return (this.model.name === CUSTOM && analysis !== "advice" ? this.names.parameters : [])
      .filter(blank)
      .map((name) => ({ pointer: pointerTo("/model/parameters", name), detail: `Give ${name} a value.` }));
  }

  #modelNumbers() {
    return { model: { parameters: this.values } };
  }

  #inGrowth(name) {
    return growthParameters(this.entry, this.model).includes(name);
  }

  /** A new fit starts from the user's guesses, never from the last fit's estimates. */
  #modelFor(analysis, { estimate = [] }) {
    const { estimates = {}, guesses } = analysis === "fits" ? (this.fit ?? {}) : {};
    const guess = (value, name) =>
      estimate.includes(name) && value === estimates[name] ? guesses[name] : value;
    const parameters = only(mapValues(this.model.parameters ?? {}, guess), (_, value) => value !== null);
    const { parameters: _, ...model } = this.model;
    return { ...model, ...(Object.keys(parameters).length > 0 && { parameters }) };
  }

  #editedSinceDrawn(fields) {
    const { draws } = fields.uncertainty ?? fields;
    return Object.keys(draws?.parameters ?? {}).filter((name) => this.values[name] !== this.drawnWith[name]);
  }

  #inUse(analysis, fields) {
    return analysis === "fits" ? this.#withLiveAssumptions(fields) : this.#withLiveDraws(fields);
  }

  /** What the page assumed gives way where the user's choices leave no place for it. */
  #withLiveAssumptions(fields) {
    const { estimate = [], method, initial_state } = fields;
    const isAssumed = (value, pointer) =>
      traced(this.origins, value, pointer).every((leaf) => leaf.source === ASSUMED);
    const isLive = (name, prior) => estimate.includes(name) || !isAssumed(prior, pointerTo("/priors", name));
    const priors = only(fields.priors, isLive);
    const idle = {
      priors: !Object.keys(priors).length,
      catch_sigma: method !== "state-space",
      initial_depletion: initial_state !== undefined && initial_state !== "estimate",
    };
    return only({ ...fields, priors }, (field, value) => !(idle[field] && isAssumed(value, `/${field}`)));
  }

  /** Draws would override an edited parameter, so its draws are left out. */
  #withLiveDraws(fields) {
    const edited = this.#editedSinceDrawn(fields);
    if (!edited.length) return fields;
    const { uncertainty } = fields;
    const { parameters, ...rest } = (uncertainty ?? fields).draws;
    const draws = { ...rest, parameters: only(parameters, (name) => !edited.includes(name)) };
    const live = uncertainty ? { uncertainty: { ...uncertainty, draws } } : { draws };
    if (this.fit) this.credit(draws, this.fit.source, uncertainty ? "/uncertainty/draws" : "/draws");
    return { ...fields, ...live };
  }
}
