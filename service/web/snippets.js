// A request as code. The key stays out of it: the code reads it from the environment.

const KEY = "OPTIHARVEST_API_KEY";
const WIDEST = 80;
const PYTHON = new Map([
  [true, "True"],
  [false, "False"],
  [null, "None"],
]);

/** JSON, or Python where `spell` says so, with short objects and all lists of numbers on one line. */
function written(value, spell, indent = "") {
  if (!(value instanceof Object)) return spell(value);
  const isList = Array.isArray(value);
  const inner = `${indent}    `;
  const items = Object.entries(value)
    .filter(([, item]) => item !== undefined)
    .map(([key, item]) => (isList ? "" : `${JSON.stringify(key)}: `) + written(item, spell, inner));
  const [open, close] = isList ? "[]" : "{}";
  const line = items.join(", ");
  const flat = isList && !value.some((item) => item instanceof Object);
  if (flat || (line.length <= WIDEST && !line.includes("\n"))) return open + line + close;
  return `${open}\n${inner}${items.join(`,\n${inner}`)}\n${indent}${close}`;
}

/** In a quoted here-document, the shell expands nothing. */
export function asCurl(url, request, keyed) {
  return [
    `curl -sS '${url.replaceAll("'", "%27")}' \\`,
    ...(keyed ? [`  -H "Authorization: Bearer $${KEY}" \\`] : []),
    "  -H 'Content-Type: application/json' \\",
    "  --data-binary @- <<'JSON'",
    written(request, JSON.stringify),
    "JSON\n",
  ].join("\n");
}

export function asHttpx(url, request, keyed) {
  return [
    ...(keyed ? ["import os\n"] : []),
    "import httpx\n",
    `request = ${written(request, (value) => PYTHON.get(value) ?? JSON.stringify(value))}`,
    ...(keyed ? [`headers = {"Authorization": "Bearer " + os.environ["${KEY}"]}`] : []),
    `response = httpx.post(${JSON.stringify(url)}, json=request, ${keyed ? "headers=headers, " : ""}timeout=None)`,
    "if response.is_error:",
    '    raise SystemExit(response.json()["detail"])',
    'print(response.json()["result"])\n',
  ].join("\n");
}
