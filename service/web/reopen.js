// The fishery that a stored job was run on, for a link that is opened afresh.

import { get } from "./api.js";
import { Fishery } from "./fishery.js";
import { adoptFit } from "./fitted.js";
import { CUSTOM } from "./models.js";

export const requestOf = (job) => get(`v1/jobs/${job.id}/request`);

/** {fishery, analysis}, or undefined for advice whose fit's request is not to be had. */
export async function reopen(job) {
  const request = await requestOf(job);
  if (job.analysis !== "advice")
    return { fishery: await fisheryOf(job.analysis, request), analysis: job.analysis };
  const fit = request.fit_job && (await get(`v1/jobs/${request.fit_job}`).catch(() => undefined));
  const fitRequest = fit ? await requestOf(fit) : request.fit;
  if (!fitRequest) return undefined;
  const fishery = await fisheryOf("fits", fitRequest);
  if (fit?.result) adoptFit(fishery, fit, fitRequest);
  fishery.drafts.advice = { catches: request.catches };
  return { fishery, analysis: "advice" };
}

async function fisheryOf(analysis, request) {
  const { name } = request.model;
  return Fishery.of(name === CUSTOM ? undefined : await get(`v1/models/${name}`), analysis, request);
}
