// The address holds all that is shown: the query, named as its flags are, and the open element.

const TEXTS = ["within", "per", "time"];

/** Words, where quotes keep several together. */
export const split = (text) =>
  (text.match(/(?:"[^"]*"?|[^\s"])+/g) ?? [])
    .map((word) => word.replaceAll('"', ""))
    .filter(Boolean);

export const join = (words) =>
  words.map((word) => (/\s/.test(word) ? `"${word}"` : word)).join(" ");

export const current = () => new URLSearchParams(location.search);

export function changed(changes, parameters = current()) {
  const result = new URLSearchParams(parameters);
  for (const [name, value] of Object.entries(changes)) {
    if (value === null || value === "") result.delete(name);
    else result.set(name, value);
  }
  return result;
}

export const closed = () => changed({ document: null, element: null });

export const linkTo = (document, element) => `?${changed({ document, element })}`;

/** The query message. What is malformed goes as it is, so that the server can say what is wrong. */
export function messageOf(parameters) {
  const get = (name) => parameters.get(name)?.trim() ?? "";
  const asNumber = (text) => (text.trim() && Number.isFinite(+text) ? +text : text);
  const message = { keywords: split(get("q")) };
  for (const name of TEXTS) if (get(name)) message[name] = get(name);
  if (get("threshold")) message.threshold = asNumber(get("threshold"));
  if (get("without")) message.without = split(get("without"));
  if (get("whole")) message.whole = true;
  if (get("bbox"))
    message.bbox = get("bbox")
      .split(/\s*,\s*|\s+/)
      .map(asNumber);
  if (parameters.has("where")) {
    const pairs = parameters.getAll("where").map((pair) => pair.split(/=(.*)/s));
    message.where = Object.fromEntries(pairs.map(([key, glob]) => [key, glob ?? null]));
  }
  return message;
}

export function parametersOf({ keywords, without, threshold, within, per }) {
  const members = { q: join(keywords), threshold, within, without: without && join(without), per };
  return new URLSearchParams(Object.entries(members).filter(([, value]) => value !== undefined));
}
