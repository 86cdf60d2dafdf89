// The fishery that a stored job was run on, for a link that is opened afresh.

import { get } from "./api.js";
import { Fishery } from "./fishery.js";
import { adoptFit } from "./fitted.js";
import { CUSTOM } from "./models.js";

export const requestOf = (job) => get(`v1/jobs/${job.id}/request`);

/** {fishery, analysis}, or undefined for advice whose fit's request is not to be had. */
export async function reopen(job) {
  const { analysis } = job;
  const request = await requestOf(job);
  const id = request.display?.fit_job;
  const fit = id && (await get(`v1/jobs/${encodeURIComponent(id)}`).catch(() => undefined));
  const fitted = fit?.analysis === "fits" ? await requestOf(fit) : request.fit;
  const models = [request.model, fitted?.model].filter(Boolean);
  if (!models.length) return undefined;

  const name = models.find((model) => model.name !== CUSTOM)?.name;
  const fishery = name ? Fishery.example(await get(`v1/models/${name}`), analysis) : new Fishery();
  if (fitted) fishery.load("fits", fitted);
  if (fitted && fit?.result) adoptFit(fishery, fit, fitted);
  if (analysis === "advice") fishery.update(analysis, { catches: request.catches });
  else fishery.load(analysis, request);
  return { fishery, analysis };
}
