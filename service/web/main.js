// Start the page, and join its controls to the session.

import * as api from "./api.js";
import { useFiles } from "./chosen-files.js";
import { byId, say } from "./dom.js";
import { readSystem } from "./equations.js";
import { clearErrors, markError } from "./errors.js";
import { Fishery } from "./fishery.js";
import { flush } from "./memory.js";
import { CUSTOM, asCustom } from "./models.js";
import { analyses, useDocument } from "./schemas.js";
import { Session } from "./session.js";
import { asCurl, asHttpx } from "./snippets.js";
import { lacking, readFiles } from "./uploads.js";
import { distinct } from "./values.js";
import { ANALYSES, titleOf } from "./vocabulary.js";

/** A free shape is rarely told from catches and an index, so a first fit has Schaefer's. */
const ONE_STOCK_MODEL = "gordon-schaefer";
const PROPOSED = "The columns below are proposed from your files. Check them, then press Run.";

const session = new Session(showProblem);
const { form } = session;
/** Settled once the model that was chosen last is in the form. */
let modelLoaded;

async function start() {
  const [openapi, { models }] = await Promise.all([api.get("openapi.json"), api.get("v1/models")]);
  useDocument(openapi);
  const names = distinct([...Object.keys(ANALYSES), ...analyses()]).filter((name) =>
    analyses().includes(name),
  );
  byId("analysis").replaceChildren(...names.map((name) => new Option(titleOf(name), name)));
  byId("model").replaceChildren(...models.map(({ name, title }) => new Option(title, name)));
  byId("model").append(new Option("Your own equations", CUSTOM));
  byId("starts").hidden = byId("jobs").hidden = false;
  await session.arrive();
}

/** The present model written out as the user's own, or a catalogue model. The user's files go with it. */
async function chooseModel(name) {
  const { fishery: before, analysis } = form;
  if (name === CUSTOM) {
    before.model = asCustom(before.entry, before.model);
    return session.open(analysis);
  }
  const entry = await api.get(`v1/models/${name}`).catch((error) => {
    byId("model").value = before.model.name;
    throw error;
  });
  // Arrow keys run through the menu faster than answers come.
  if (byId("model").value !== name) return;
  const fishery = Fishery.example(entry, analysis);
  const files = before.ownFiles;
  if (!files.length) return session.begin(fishery, analysis);
  useFiles(fishery, files, before.species);
  fishery.display.stock_unit ??= before.display.stock_unit;
  session.begin(
    fishery,
    form.stages[0] === "fits" ? analysis : "fits",
    `Fit this model to your files first. ${PROPOSED}`,
  );
}

/** A new stock, unless the files at hand still lack their catches or their index. */
async function startFromFiles(input) {
  const added = await readFiles(input);
  const kept = lacking(form.fishery.drafts.fits) ? form.fishery.ownFiles : [];
  const fishery = Fishery.example(await api.get(`v1/models/${ONE_STOCK_MODEL}`), "fits");
  useFiles(fishery, [...kept, ...added]);
  const notes = [
    fishery.species &&
      `The files hold several stocks. To change from ${fishery.species}, use "Stock to assess".`,
    PROPOSED,
    !fishery.display.stock_unit && 'They name no unit: give it under "Names, units and years".',
  ];
  session.begin(fishery, "advice", lacking(fishery.drafts.fits) ?? notes.filter(Boolean).join(" "));
  byId("run").focus();
}

function startFromEquations() {
  clearErrors(byId("paste-form"));
  let system;
  try {
    system = readSystem(
      byId("system").value,
      byId("efforts")
        .value.split(/[\s,;]+/)
        .filter(Boolean),
    );
  } catch (error) {
    return markError(byId("system"), error.message).focus();
  }
  const { model, ...fields } = system;
  const fishery = new Fishery({ model });
  fishery.share(fields);
  const files = form.fishery.ownFiles;
  const fitting = form.stages[0] === "fits";
  if (fitting || files.length) useFiles(fishery, files, form.fishery.species);
  const note = "Check how the equations were read, and fill in what is blank.";
  session.begin(fishery, fitting || form.fishery.model.name === CUSTOM ? form.analysis : "equilibria", note);
  toggle("paste", false);
  byId("run").focus();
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
  if (form.fishery) session.reveal();
}

function askForKey(reason) {
  toggle("key", true);
  byId("key-note").textContent = reason;
}

/** Open or close the form that a button controls. */
function toggle(name, open = byId(`${name}-form`).hidden) {
  byId(`${name}-form`).hidden = !open;
  byId(`${name}-toggle`).ariaExpanded = open;
  (open ? byId(`${name}-form`).elements[0] : byId(`${name}-toggle`)).focus();
}

async function useKey() {
  const key = byId("key").value.trim();
  if (/[^ -~]/.test(key)) return askForKey("A key has only plain letters, digits and signs. Check it.");
  api.setKey(key);
  await api.get("v1/models");
  toggle("key", false);
  if (!form.fishery) await start();
}

async function copy(write) {
  const requests = session.checkedRequests();
  if (!requests) return;
  const [[, request], [, advice] = []] = requests;
  const snippet = byId("snippet");
  snippet.value = write(
    api.address(`v1/${form.analysis}`),
    advice ? { fit: request, ...advice } : request,
    api.hasKey(),
  );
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

on("request", "submit", () => Promise.resolve(modelLoaded).then(() => session.run()));
on("request", "input", (input) => input.id === "model" || session.refresh());
on("cancel", "click", () => session.cancel());
on("model", "change", ({ value }) => (modelLoaded = chooseModel(value).catch(showProblem)));
on("analysis", "input", ({ value }) => session.open(value));
on("first-files-button", "click", () => byId("first-files").click());
on("first-files", "change", startFromFiles);
on("paste-toggle", "click", () => toggle("paste"));
on("paste-form", "submit", startFromEquations);
on("jobs", "toggle", () => session.listJobs());
on("jobs-toggle", "click", () => {
  byId("jobs").open = true;
  byId("jobs").firstElementChild.focus();
});
on("copy-curl", "click", () => copy(asCurl));
on("copy-httpx", "click", () => copy(asHttpx));
on("key-toggle", "click", () => toggle("key"));
on("key-form", "submit", useKey);
// Before a link to a job leaves this history entry.
addEventListener("click", ({ target }) => target.closest("a") && flush());
addEventListener(
  "popstate",
  () =>
    form.fishery &&
    session
      .arrive()
      .then(() => session.listJobs())
      .catch(showProblem),
);
start().catch(showProblem);
