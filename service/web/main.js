// Start the page, and join its parts.

import * as api from "./api.js";
import { nextSteps } from "./carry.js";
import { byId, say } from "./dom.js";
import { clearErrors, showErrors, showSlips } from "./errors.js";
import { CUSTOM } from "./model-form.js";
import { RequestForm } from "./request-form.js";
import { resultView } from "./result-view.js";
import { analyses, useDocument } from "./schemas.js";
import { asCurl, asHttpx } from "./snippets.js";
import { ANALYSES, labelOf } from "./vocabulary.js";

const FIRST_MODEL = "mutualist-prey";
const MEND = "Not run. Mend the marked field.";

const form = new RequestForm();
/** The AbortController of the job under way, and the request of the result on show. */
let running, answered;
/** Settled once the model that was chosen last is in the form. */
let modelLoaded;

const status = (text) => (byId("status").textContent = text);
const chosen = (id) => byId(id).selectedOptions[0].text;
const signature = () => JSON.stringify([form.analysis, form.read()]);

async function start() {
  const [openapi, { models }] = await Promise.all([api.get("openapi.json"), api.get("v1/models")]);
  useDocument(openapi);
  const served = analyses().map(([name]) => name);
  const names = [...new Set([...Object.keys(ANALYSES), ...served])].filter((name) => served.includes(name));
  byId("analysis").replaceChildren(
    ...names.map((name) => new Option(ANALYSES[name]?.[0] ?? labelOf(name), name)),
  );
  byId("model").replaceChildren(...models.map(({ name, title }) => new Option(title, name)));
  byId("model").append(new Option("Your own equations", CUSTOM));
  byId("model").value = FIRST_MODEL;
  await form.chooseModel(FIRST_MODEL);
  byId("request").hidden = false;
}

/** The request, or undefined if the form has slips, which are then shown. */
function checkedRequest() {
  clearErrors(byId("request"));
  say(byId("problem"));
  const request = form.read();
  if (!showSlips(byId("request"))) return request;
  status(MEND);
}

async function run() {
  await modelLoaded;
  const request = running ? undefined : checkedRequest();
  if (!request) return;
  const { analysis, drafts } = form;
  const [caption, sent] = [`${chosen("analysis")} · ${chosen("model")}`, signature()];
  showRunning(new AbortController());
  try {
    const job = await api.run(analysis, request, showProgress, running.signal);
    status(job ? "" : "Cancelled.");
    if (job) showResult(job, caption, request, drafts, sent);
  } catch (error) {
    // Pointers mean nothing in another analysis's form.
    const placed = analysis === form.analysis ? showErrors(form, error.errors ?? []) : [];
    status(placed.length ? MEND : "The run failed.");
    if (!placed.length || placed.length < error.errors.length) showProblem(error);
  } finally {
    showRunning(undefined);
  }
}

function showRunning(controller) {
  running = controller;
  if (document.activeElement === byId("cancel")) byId("run").focus();
  // Not `disabled`, which would drop the keyboard's focus.
  byId("run").ariaDisabled = Boolean(running);
  byId("cancel").hidden = byId("progress").hidden = !running;
  byId("progress").removeAttribute("value");
  if (running) status("Sending…");
}

function showProgress({ status: state, progress, stage }) {
  if (progress > 0) byId("progress").value = progress;
  status(state === "accepted" ? "Waiting for a worker…" : `Running${stage ? `: ${stage}` : ""}…`);
}

function showResult(job, caption, request, drafts, sent) {
  const steps = () => nextSteps(job.analysis, request, job.result, (name) => drafts.of(name));
  const take = (place) => () => {
    form.carry(drafts, () => steps()[place]);
    noteChange();
    byId("request").scrollIntoView();
    byId("run").focus();
  };
  const actions = steps().map(({ text }, place) => [text, take(place)]);
  byId("result").replaceChildren(...resultView(job, caption, actions, showProblem));
  answered = sent;
  noteChange();
  reveal();
}

/** Bring the outcome into view, unless the user has gone back to typing. */
function reveal() {
  if (answered !== signature() && byId("problem").hidden) return;
  const { top } = byId("outcome").getBoundingClientRect();
  if (top < 0 || top > innerHeight / 2) byId("outcome").scrollIntoView();
  if (document.activeElement.matches("button, body")) byId("outcome").focus({ preventScroll: true });
}

function showProblem(error) {
  if (error.status === 401) {
    return askForKey(
      api.hasKey() ? "That key was not accepted. Check it and try again." : "This service needs a key.",
    );
  }
  say(
    byId("problem"),
    error.title ? `${error.title}. ${error.message}` : `The page met a fault: ${error.message}`,
  );
  if (form.drafts) reveal();
}

function noteChange() {
  if (!running && !byId("request").querySelector(".error")) status("");
  byId("stale").hidden = !answered || answered === signature();
  byId("snippet").hidden = true;
  byId("copied").textContent = "";
}

function askForKey(reason) {
  showKeyForm(true);
  byId("key-note").textContent = reason;
}

function showKeyForm(open) {
  byId("key-form").hidden = !open;
  byId("key-toggle").ariaExpanded = open;
  byId(open ? "key" : "key-toggle").focus();
}

async function useKey() {
  const key = byId("key").value.trim();
  if (/[^ -~]/.test(key)) return askForKey("A key has only plain letters, digits and signs. Check it.");
  api.setKey(key);
  await (form.drafts ? api.get("v1/models") : start());
  showKeyForm(false);
}

async function copy(write) {
  const request = checkedRequest();
  if (!request) return;
  const snippet = byId("snippet");
  snippet.value = write(api.address(`v1/${form.analysis}`), request, api.hasKey());
  snippet.hidden = false;
  byId("copied").textContent = "";
  try {
    await navigator.clipboard.writeText(snippet.value);
    byId("copied").textContent = "Copied.";
  } catch {
    // Browsers keep the clipboard from pages that come over plain HTTP.
    snippet.select();
    byId("copied").textContent = "Selected. Press Ctrl+C to copy it.";
  }
}

function on(id, type, action) {
  byId(id).addEventListener(type, async (event) => {
    if (type === "submit") event.preventDefault();
    try {
      await action(event.target);
    } catch (error) {
      showProblem(error);
    }
  });
}

on("request", "submit", run);
on("request", "input", noteChange);
on("cancel", "click", () => running?.abort());
on("model", "change", ({ value }) => (modelLoaded = form.chooseModel(value).then(noteChange, showProblem)));
on("analysis", "input", ({ value }) => form.open(value));
on("copy-curl", "click", () => copy(asCurl));
on("copy-httpx", "click", () => copy(asHttpx));
on("key-toggle", "click", () => showKeyForm(byId("key-form").hidden));
on("key-form", "submit", useKey);
start().catch(showProblem);
