// What each analysis's form holds for one model. An edit to a field that analyses share reaches them all.

const SHARED = ["economics", "effort", "effort_bounds", "initial_state"];

const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

/** A fit starts in the past, and only a simulation takes a schedule. */
function isShared(analysis, field, value) {
  const scheduled = field === "effort" && Object.values(value ?? {}).some((level) => level instanceof Object);
  return analysis !== "fits" && SHARED.includes(field) && !scheduled;
}

export class Drafts {
  #requests;

  /** `entry` is what /v1/models/{name} gives. Its ready requests are the first drafts. */
  constructor(entry, analyses) {
    this.entry = entry;
    this.#requests = Object.fromEntries(analyses.map((name) => [name, { ...entry.requests[name] }]));
  }

  of(analysis) {
    return this.#requests[analysis];
  }

  /** Keep a form's fields. `shown` is what the form held before the user's edits. */
  save(analysis, fields, shown) {
    const edited = SHARED.filter(
      (name) => isShared(analysis, name, fields[name]) && !same(fields[name], shown[name]),
    );
    this.share(Object.fromEntries(edited.map((name) => [name, fields[name]])));
    this.#requests[analysis] = fields;
  }

  share(fields) {
    for (const [analysis, request] of Object.entries(this.#requests)) {
      if (analysis !== "fits") Object.assign(request, fields);
    }
  }

  update(analysis, fields) {
    Object.assign(this.#requests[analysis], fields);
  }
}
