// Numbers, names and queries, as the page says them.

/** Rounding must pass off neither doubt as certainty, nor a small chance as none. */
export function chance(probability) {
  if (probability > 0 && probability < 0.005) return probability.toPrecision(1);
  return probability >= 0.995 && probability < 1 - 1e-9 ? ">0.99" : probability.toFixed(2);
}

export const number = (count) => count.toLocaleString("en");

export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

export const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;

export const titleOf = (scene) =>
  scene.page ? `${scene.document}, page ${scene.page}` : scene.document;

/** The query in words. */
export function describe({ keywords, threshold = 0.5, within, without = [], per }) {
  const bar = `with a probability of at least ${threshold}`;
  if (!within) {
    const places = per ? `Each ${per} that holds` : "The smallest places that hold";
    return `${places} ${[...new Set(keywords)].join(" and ")}, ${bar}`;
  }
  const [subject, ...others] = keywords;
  const wanted = [...new Set(others)].map((keyword) => {
    const count = others.filter((other) => other === keyword).length;
    return `${count > 1 ? `${count} × ` : ""}${keyword === subject ? "other " : ""}${keyword}`;
  });
  const needs = [...wanted, ...without.map((keyword) => `no ${keyword}`)].join(" and ");
  return `Each ${subject}${needs && ` that has ${needs} within ${within}`}, ${bar}`;
}
