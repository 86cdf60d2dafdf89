// What the page has on show: the form of the current fishery, and a job of it that is running or finished.

import * as api from "./api.js";
import { nextSteps } from "./carry.js";
import { useFiles } from "./chosen-files.js";
import { byId, say } from "./dom.js";
import { clearErrors, showErrors, showSlips } from "./errors.js";
import { fisheryView } from "./fishery-view.js";
import { Fishery } from "./fishery.js";
import { adoptFit } from "./fitted.js";
import { jobsView } from "./jobs-view.js";
import * as memory from "./memory.js";
import { YOURS } from "./origins.js";
import { reopen, requestOf } from "./reopen.js";
import { RequestForm } from "./request-form.js";
import { comparisonView, resultView } from "./result-view.js";

const FIRST_MODEL = "mutualist-prey";
const MEND = "Not run. Mend the marked field.";

const status = (text) => (byId("status").textContent = text);

/** The service puts the fit itself in the place of `fit_job`, so the display keeps its id. */
const onFit = (fit_job, request) => ({ fit_job, ...request, display: { ...request.display, fit_job } });

export class Session {
  form = new RequestForm((files, species) => this.#changeFiles(files, species));
  #onError;
  #welcome = [...byId("result").children];
  /** The AbortController of what is being awaited. Going elsewhere ends the wait, but not the job. */
  #waiting;
  /** The job that Cancel would stop, as a promise. */
  #running;
  /** The form's signature when the job on show was sent, and whether that job has yet to be taken in. */
  #answered;
  #pending = false;

  constructor(onError) {
    this.#onError = onError;
  }

  /** Show what the address and its history entry stand for. */
  async arrive() {
    const signal = this.#leave();
    const [{ job: id, compare }, saved] = [memory.place(), memory.recall()];
    let job, state, fault;
    try {
      job = id && (await api.get(`v1/jobs/${id}`));
      state = saved ?? (job && (await reopen(job)));
    } catch (error) {
      if (error.status === 401) throw error;
      [state, fault] = [saved, error];
    }
    const fishery = state
      ? new Fishery(state.fishery)
      : Fishery.example(await api.get(`v1/models/${FIRST_MODEL}`), "policies");
    if (signal.aborted) return;
    this.form.show(fishery, state?.analysis ?? "policies");
    byId("request").hidden = byId("fishery").hidden = false;
    this.#answered = job && (saved ? saved.answered : state ? this.form.signature() : 0);
    this.#pending = Boolean(job) && (saved?.pending ?? true);
    this.refresh();
    if (fault) throw fault;
    if (job)
      await this.#busy(signal, async () => this.#show(await this.#finish(job, signal), compare, signal));
  }

  /** Go on with another fishery. Back returns to this one. */
  begin(fishery, analysis, note) {
    this.#leave();
    memory.go({});
    this.open(analysis, note, fishery);
  }

  open(analysis, note, fishery = this.form.fishery) {
    this.form.show(fishery, analysis);
    say(byId("carried"), note);
    this.refresh();
  }

  /** Take in what the user has typed, and bring all that depends on it up to date. */
  refresh() {
    const { form } = this;
    form.save();
    const { fishery, analysis, stages } = form;
    const fields = form.fields(stages[0]);
    const leaves = fishery.trace(stages[0], fields);
    const confirm = (some) => {
      for (const { pointer, value } of some) fishery.credit(value, YOURS, pointer);
      this.refresh();
    };
    byId("fishery").replaceChildren(
      ...fisheryView(fishery, leaves, fishery.cautions(stages[0], fields), confirm),
    );
    form.mark(leaves);
    if (!this.#running && !byId("request").querySelector(".error")) status("");
    byId("stale").hidden = !byId("result").querySelector(".actions") || this.#answered === form.signature();
    byId("snippet").hidden = true;
    byId("copied").textContent = "";
    memory.keep({ fishery, analysis, answered: this.#answered, pending: this.#pending });
  }

  /** Each stage's request, or undefined if the form has slips, which are then shown. */
  checkedRequests() {
    const { form } = this;
    clearErrors(byId("request"));
    say(byId("problem"));
    form.save();
    const [first] = form.stages;
    const blanks = form.fishery.blanks(first, form.fields(first));
    if (showSlips(byId("request")) || showErrors(form.root(first), blanks).length) return void status(MEND);
    return form.stages.map((stage) => [stage, form.request(stage)]);
  }

  async run() {
    const requests = this.#running ? undefined : this.checkedRequests();
    if (!requests) return;
    const { form } = this;
    const [{ fishery }, sent, fitSignature] = [
      form,
      form.signature(),
      form.signature(form.stages.slice(0, 1)),
    ];
    this.#waiting?.abort();
    const { signal } = (this.#waiting = new AbortController());
    await this.#busy(signal, async () => {
      let job;
      for (const [stage, request] of requests) {
        if (stage === "fits" && requests.length > 1 && (job = await this.#sameFit(fitSignature))) continue;
        this.#running = api.submit(stage, job ? onFit(job.id, request) : request);
        try {
          const accepted = await this.#running;
          if (signal.aborted) return;
          memory.keepCaption(accepted.id, fishery.title);
          memory.go({ job: accepted.id });
          byId("result").replaceChildren();
          say(byId("carried"));
          [this.#answered, this.#pending] = [sent, true];
          this.refresh();
          if (!(job = await this.#finish(accepted, signal))) return;
          if (stage === "fits" && fishery.fit?.job === job.id) fishery.fit.signature = fitSignature;
        } catch (error) {
          return this.#refused(stage, error);
        }
      }
      await this.#show(job, undefined, signal);
    });
  }

  async cancel() {
    const job = await this.#running?.catch(() => undefined);
    if (job) await api.dismiss(job.id);
  }

  async listJobs() {
    const compare = (id) => {
      memory.go({ job: memory.place().job, compare: id });
      this.arrive().catch(this.#onError);
    };
    if (byId("jobs").open) byId("job-list").replaceChildren(...(await jobsView(compare, this.#onError)));
  }

  /** Bring the outcome into view, unless the user has gone back to typing. */
  reveal() {
    if (!byId("stale").hidden && byId("problem").hidden && document.activeElement.matches("input, textarea"))
      return;
    const { top } = byId("outcome").getBoundingClientRect();
    if (top < 0 || top > innerHeight / 2) byId("outcome").scrollIntoView();
    if (document.activeElement.matches("button, body, a")) byId("outcome").focus({ preventScroll: true });
  }

  #leave() {
    this.#waiting?.abort();
    this.#waiting = new AbortController();
    [this.#answered, this.#pending] = [undefined, false];
    this.#showRunning(undefined);
    byId("result").replaceChildren(...this.#welcome);
    for (const id of ["problem", "carried", "stale"]) byId(id).hidden = true;
    return this.#waiting.signal;
  }

  #changeFiles(files, species) {
    this.form.save();
    const fishery = new Fishery(this.form.fishery);
    useFiles(fishery, files, species);
    this.begin(fishery, this.form.analysis);
    byId("analysis-fields")
      .querySelector(species ? "select" : "[type=file]")
      .focus();
  }

  /** The job of the current fit, if the form still asks for that one and the service still has it. */
  async #sameFit(signature) {
    const { fit } = this.form.fishery;
    const job = fit?.signature === signature && (await api.get(`v1/jobs/${fit.job}`).catch(() => undefined));
    return job?.result ? job : undefined;
  }

  async #busy(signal, work) {
    this.#showRunning(Promise.resolve());
    try {
      await work();
    } finally {
      if (!signal.aborted) this.#showRunning(undefined);
      this.listJobs().catch(this.#onError);
    }
  }

  #showRunning(running) {
    this.#running = running;
    if (!running && document.activeElement === byId("cancel")) byId("run").focus();
    // Not `disabled`, which would drop the keyboard's focus.
    byId("run").ariaDisabled = Boolean(running);
    byId("cancel").hidden = byId("progress").hidden = !running;
    byId("progress").removeAttribute("value");
    if (running) status("Sending…");
  }

  /** The job once it is successful. A new fit becomes the fishery's. */
  async #finish(started, signal) {
    const showProgress = ({ status: state, progress, stage }) => {
      if (progress > 0) byId("progress").value = progress;
      status(state === "accepted" ? "Waiting for a worker…" : `Running${stage ? `: ${stage}` : ""}…`);
    };
    this.#running = Promise.resolve(started);
    const job = await api.follow(started, showProgress, signal);
    const request = job && (await requestOf(job));
    if (signal.aborted) return undefined;
    status(job ? "" : "Cancelled.");
    if (job?.analysis === "fits" && this.#pending) {
      adoptFit(this.form.fishery, job, request);
      this.form.show(this.form.fishery, this.form.analysis);
    }
    this.#pending = false;
    return job && { ...job, request };
  }

  #refused(stage, error) {
    // Pointers mean nothing in another analysis's form.
    const placed = this.form.stages.includes(stage)
      ? showErrors(this.form.root(stage), error.errors ?? [])
      : [];
    status(placed.length ? MEND : "The run failed.");
    if (!placed.length || placed.length < error.errors.length) throw error;
  }

  async #show(job, compare, signal) {
    if (!job) return;
    const described = async (one) => ({ job: one, summary: await api.get(`v1/jobs/${one.id}/summary.json`) });
    const shown = await Promise.all([job, ...(compare ? [{ id: compare }] : [])].map(described));
    if (signal.aborted) return;
    const steps = nextSteps(job, job.request, this.form.fishery).map((step) => [
      step.text,
      () => this.#take(step),
    ]);
    const view = compare ? comparisonView(shown) : resultView(job, shown[0].summary, steps, this.#onError);
    byId("result").replaceChildren(...view);
    this.refresh();
    this.reveal();
  }

  #take({ analysis, note, prepare, run }) {
    this.form.save();
    // So that Back returns to this result as it is now.
    if (!run) memory.go(memory.place());
    prepare?.(this.form.fishery);
    this.open(analysis, note);
    if (run) return this.run().catch(this.#onError);
    byId("fishery").scrollIntoView();
    byId("run").focus({ preventScroll: true });
  }
}
