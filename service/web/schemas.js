// What the forms need from the OpenAPI document.

let api;

export function useDocument(document) {
  api = document;
}

/** A schema with its reference followed. `null` is dropped from a union: a blank field is left out. */
export function resolve(schema) {
  const { $ref, anyOf, oneOf, "x-default": usual = schema.default, ...rest } = schema;
  if (usual !== undefined) rest.default = usual;
  if ($ref) return { ...resolve(api.components.schemas[$ref.split("/").pop()]), ...rest };
  const choices = (anyOf ?? oneOf)
    ?.filter((choice) => choice.type !== "null")
    .map(resolve)
    .flatMap((choice) => (choice.discriminator ? choice : (choice.choices ?? choice)));
  if (!choices) return rest;
  return choices.length === 1 ? { ...choices[0], ...rest } : { ...rest, choices };
}

/** The name of each analysis. */
export const analyses = () =>
  Object.entries(api.paths)
    .filter(([, item]) => item.post?.tags.includes("analyses"))
    .map(([path]) => path.split("/").pop());

export const requestSchema = (analysis) =>
  resolve(api.paths[`/v1/${analysis}`].post.requestBody.content["application/json"].schema);

export const displaySchema = () => resolve(requestSchema("equilibria").properties.display);

export function modelSchema(name) {
  const { choices } = resolve(requestSchema("equilibria").properties.model);
  return choices.find((choice) => choice.properties.name.const === name);
}

/** The query parameters of /v1/tables, as if they were the fields of an object. */
export function tableOptionsSchema() {
  const fields = api.paths["/v1/tables"].post.parameters.map(({ name, schema }) => [name, schema]);
  return { type: "object", properties: Object.fromEntries(fields) };
}
