// Builds elements. Strings only ever become text nodes, so documents' text cannot become markup.

export const byId = (id) => document.getElementById(id);

/** `h("a.card", {href}, child, "text")`. Children that are false, null or undefined are left out. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  if (children[0]?.constructor === Object) Object.assign(element, children.shift());
  return fill(element, ...children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(2).filter((child) => child || child === 0));
  return element;
}

export function bar(fraction) {
  const level = h("span");
  level.style.width = `${100 * Math.min(1, fraction)}%`;
  return h("span.bar", level);
}

export function swatch(colour) {
  const element = h("span.swatch");
  element.style.background = colour;
  return element;
}

export const highlighted = (spans) => spans.map(([text, hit]) => (hit ? h("mark", text) : text));

export const button = (label, onclick) => h("button", { type: "button", onclick }, label);

export const failure = (error, retry) =>
  h(
    "div.state.error",
    { role: "alert" },
    h("h2", error.code === "bad-query" ? "This query cannot be asked" : "Something went wrong"),
    h("p", sentence(error.message)),
    error.code !== "bad-query" && button("Try again", retry),
  );

/** Rounding must pass off neither doubt as certainty, nor a small chance as none. */
export function chance(probability) {
  if (probability > 0 && probability < 0.005) return probability.toPrecision(1);
  return probability >= 0.995 && probability < 1 - 1e-9 ? ">0.99" : probability.toFixed(2);
}

export const number = (count) => count.toLocaleString("en");

export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

export const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;

export const titleOf = (scene) => (scene.page ? `${scene.document}, page ${scene.page}` : scene.document);
