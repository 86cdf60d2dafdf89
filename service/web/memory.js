// Keeping the user's work. The address names the job on show, and the history entry holds the form beside it,
// so links, reloading and Back all work. A new tab takes up the last form.

import { hasKey } from "./api.js";

const LAST = "optiharvest-last";
const CAPTIONS = "optiharvest-captions";
const MOST_CAPTIONS = 200;
/** Browsers refuse a page that rewrites its history at every keystroke. */
const PAUSE_MS = 400;
/** Raise it when the layout of what is saved changes. */
const VERSION = 1;

let pending;

/** {job, compare}: the ids of the jobs on show. */
export function place() {
  const query = [...new URLSearchParams(location.hash.slice(1))];
  return Object.fromEntries(query.filter(([, id]) => /^\w+$/.test(id)));
}

export const linkTo = (ids) => (ids.job ? `#${new URLSearchParams(ids)}` : location.pathname);

/** What `keep` was given for this history entry or, on a fresh visit, for the last. */
export function recall() {
  pending = undefined;
  const state = history.state ?? (place().job ? undefined : stored(LAST));
  return state?.version === VERSION ? state : undefined;
}

export function keep(state) {
  if (!pending) setTimeout(flush, PAUSE_MS);
  pending = { ...structuredClone(state), version: VERSION };
}

export function flush() {
  if (!pending) return;
  history.replaceState(pending, "");
  store(LAST, pending);
  pending = undefined;
}

/** Leave a history entry to come Back to. */
export function go(ids) {
  flush();
  history.pushState(history.state, "", linkTo(ids));
}

/** The service lists jobs without their fisheries, so the page remembers those. */
export const captionOf = (id) => stored(CAPTIONS)?.[id];

export function keepCaption(id, caption) {
  const all = Object.entries({ ...stored(CAPTIONS), [id]: caption });
  store(CAPTIONS, Object.fromEntries(all.slice(-MOST_CAPTIONS)));
}

/** Work behind a key lasts no longer than the key does. */
const storage = () => (hasKey() ? sessionStorage : localStorage);

const stored = (name) => JSON.parse(storage().getItem(name));

function store(name, value) {
  try {
    storage().setItem(name, JSON.stringify(value));
  } catch {
    // It is too large. The history still holds it, and an older one must not come back in its place.
    storage().removeItem(name);
  }
}

addEventListener("pagehide", flush);
addEventListener("beforeunload", flush);
