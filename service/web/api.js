// Every call to the service. Paths are relative, so the page also works under a proxy's prefix.

const KEY = "optiharvest-key";
const RECONNECT_MS = 1000;
const MAX_RECONNECTS = 10;
const UNFINISHED = ["accepted", "running"];

/** An RFC 9457 problem. `errors` lists the fields at fault, by JSON pointer. */
export class Problem extends Error {
  constructor({ title, detail, status, errors = [] }) {
    super(detail);
    Object.assign(this, { title, status, errors });
  }
}

export const hasKey = () => Boolean(sessionStorage.getItem(KEY));
export const setKey = (key) => sessionStorage.setItem(KEY, key);
export const address = (path) => new URL(path, document.baseURI).href;

async function call(path, { headers = {}, ...options } = {}) {
  if (hasKey()) headers.Authorization = `Bearer ${sessionStorage.getItem(KEY)}`;
  const response = await fetch(path, { headers, ...options }).catch(() => {
    throw new Problem({ title: "No connection", detail: "The service cannot be reached.", status: 0 });
  });
  if (response.ok) return response;
  const { status } = response;
  // A proxy's error page is not JSON.
  const other = { title: `Error ${status}`, detail: "The service did not answer. Try again.", status };
  throw new Problem(await response.json().catch(() => other));
}

export const get = async (path) => (await call(path)).json();

/** `name` is such as result.csv or plot.svg. A link could not send the key, so it comes as a Blob. */
export const getReport = async (id, name) => (await call(`v1/jobs/${id}/${name}`)).blob();

export async function readTable(file, options) {
  const query = new URLSearchParams(options);
  return (await call(`v1/tables?${query}`, { method: "POST", body: file })).json();
}

/** The job, which may be unfinished. It is never aborted: without its id the job could not be stopped. */
export async function submit(analysis, request) {
  const headers = { "Content-Type": "application/json", Prefer: "respond-async" };
  return (await call(`v1/${analysis}`, { method: "POST", headers, body: JSON.stringify(request) })).json();
}

export const dismiss = (id) => call(`v1/jobs/${id}`, { method: "DELETE" });

/** The successful job, or null if it was dismissed or `signal` ended the wait. A failed job throws. */
export async function follow(job, onProgress, signal) {
  const path = `v1/jobs/${job.id}`;
  for (let breaks = 0; UNFINISHED.includes(job.status) && !signal.aborted;) {
    try {
      for await (const event of events(`${path}/events`, signal)) {
        onProgress(event);
        breaks = 0;
      }
      job = await get(path);
    } catch (error) {
      if (signal.aborted) break;
      // Jobs outlive a restart of the service, so a broken stream is only a reason to look again.
      if ((error.status >= 400 && error.status < 500) || ++breaks > MAX_RECONNECTS) throw error;
      await new Promise((resume) => setTimeout(resume, RECONNECT_MS));
    }
  }
  if (signal.aborted || job.status === "dismissed") return null;
  if (job.error) throw new Problem(job.error);
  return job;
}

/** Server-Sent Events through fetch, because EventSource cannot send an Authorization header. */
async function* events(path, signal) {
  const reader = (await call(path, { signal })).body.pipeThrough(new TextDecoderStream()).getReader();
  let pending = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const blocks = (pending + chunk.value).split("\n\n");
    pending = blocks.pop();
    for (const block of blocks) {
      const data = block
        .split("\n")
        .find((line) => line.startsWith("data: "))
        ?.slice("data: ".length);
      if (block.startsWith("event: problem")) throw new Problem(JSON.parse(data));
      if (data) yield JSON.parse(data);
    }
  }
}
