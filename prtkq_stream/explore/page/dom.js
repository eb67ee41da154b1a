// Builds elements. Strings only ever become text nodes, so documents' text cannot become markup.

import { sentence } from "./wording.js";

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
