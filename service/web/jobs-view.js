// The list of past jobs.

import { get } from "./api.js";
import { button, element, hint } from "./dom.js";
import { captionOf, linkTo, place } from "./memory.js";
import { titleOf } from "./vocabulary.js";

const PAGE = 10;
const STATES = { accepted: "waiting", running: "running", failed: "failed", dismissed: "cancelled" };

/** A page of them, newest first, that can be lengthened. `onCompare(id)` is told of one to set beside the result. */
export async function jobsView(onCompare, onError, after) {
  const { jobs, next } = await get(
    `v1/jobs?${new URLSearchParams({ limit: PAGE, ...(after && { after }) })}`,
  );
  if (!jobs.length) return [hint("Each job that you run is listed here.")];
  const extend = ({ target }) =>
    jobsView(onCompare, onError, next).then((more) => target.replaceWith(...more), onError);
  const older = next && button("Older jobs", extend, { class: "quiet" });
  return [
    element(
      "ul",
      {},
      jobs.map((job) => row(job, onCompare)),
    ),
    older,
  ].filter(Boolean);
}

function row({ id, analysis, status, created_at }, onCompare) {
  const time = new Date(created_at).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
  const shown = place().job;
  const link = element(
    "a",
    { href: linkTo({ job: id }), "aria-current": id === shown && "page" },
    titleOf(analysis),
  );
  const comparable = shown && shown !== id && status === "successful";
  return element(
    "li",
    { class: "line" },
    element("div", {}, link, hint([time, STATES[status], captionOf(id)].filter(Boolean).join(" · "))),
    comparable && button("Compare", () => onCompare(id), { class: "quiet" }),
  );
}
