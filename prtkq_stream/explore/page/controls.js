// The form: shows the address's query, and reports each change to it.

import { join, split } from "./address.js";
import { complete } from "./complete.js";
import { byId, fill, h } from "./dom.js";

const form = byId("query");
const field = form.elements;
const [thresholdSlider, withinSlider] = [byId("threshold-slider"), byId("within-slider")];
const PLAIN = ["q", "without", "bbox", "per"];
const TYPING_PAUSE = 350;
// The middle of the distance's slider, by unit. The index's own replaces one of them.
const usual = { "": 50, m: 50, km: 1, ft: 150 };
let usualUnit = "";

const parseDistance = (text) => `${text}`.match(/^\s*(.*?)\s*(km|m|ft)?\s*$/i).slice(1);

export function showQuery(parameters) {
  const get = (name) => parameters.get(name) ?? "";
  for (const name of PLAIN) field[name].value = get(name);
  field.threshold.value = get("threshold") || 0.5;
  field.whole.checked = Boolean(get("whole"));
  field.where.value = join(parameters.getAll("where"));
  field.near.checked = Boolean(get("within"));
  const [amount, unit = ""] = parseDistance(get("within") || usual[usualUnit] + usualUnit);
  [field.within.value, field.unit.value] = [amount, unit.toLowerCase()];
  const [from, to = from] = get("time").split("/");
  showTime(field.from, from);
  showTime(field.to, to);
  agree();
}

/** Takes hints from what the index holds. */
export function suit({ distance, metadata }) {
  if (distance) {
    const [amount, unit = ""] = parseDistance(distance);
    [usual[unit], usualUnit] = [+amount, unit];
    if (!field.near.checked) [field.within.value, field.unit.value] = [amount, unit];
    agree();
  }
  const pairs = Object.entries(metadata).flatMap(([key, seen]) => seen.map((v) => `${key}=${v}`));
  const hints = [...pairs.filter((pair) => !pair.startsWith("time=")), "document=*"];
  fill(
    byId("where-hints"),
    hints.map((pair) => h("option", join([pair]))),
  );
}

/** `report(parameters, control)`: changes in a row by one control are one step of history. */
export function onChange(report) {
  let timer;
  const send = (control) => {
    clearTimeout(timer);
    settle(control);
    report(read(), control);
  };
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    send(null);
  });
  form.addEventListener("input", ({ target }) => {
    // Half a keyword would only find nothing.
    if (target === field.q || target === field.without) return;
    if (!["text", "number"].includes(target.type)) return send(target);
    clearTimeout(timer);
    timer = setTimeout(send, TYPING_PAUSE, target);
  });
  field.without.addEventListener("change", () => send(field.without));
  complete(field.q, () => send(null));
  complete(field.without, () => send(field.without));
}

function read() {
  const [from, to] = [field.from.value, field.to.value];
  const isNear = field.near.checked;
  const pairs = [
    ["q", field.q.value.trim()],
    ["threshold", field.threshold.value],
    ["within", isNear && `${field.within.value || 0}${field.unit.value}`],
    ["without", isNear && field.without.value.trim()],
    ["per", !isNear && field.per.value.trim()],
    ["whole", field.whole.checked && "1"],
    ...split(field.where.value).map((pair) => ["where", pair]),
    ["time", (from || to) && `${from || ".."}/${to || ".."}`],
    ["bbox", field.bbox.value.trim()],
  ];
  return new URLSearchParams(pairs.filter(([, value]) => value));
}

/** Carries one control's change over to those that depend on it. */
function settle(control) {
  if (control === thresholdSlider) field.threshold.value = control.value;
  if (control === withinSlider) {
    field.within.value = +(usual[field.unit.value] * 10 ** control.value).toPrecision(2);
  }
  const asksNear = [withinSlider, field.within, field.unit].includes(control);
  if (asksNear || (control === field.without && control.value.trim())) field.near.checked = true;
  agree();
}

function agree() {
  thresholdSlider.value = field.threshold.value;
  withinSlider.value = Math.log10(Math.max(field.within.value, 1e-9) / usual[field.unit.value]);
  withinSlider.ariaValueText = `${field.within.value} ${field.unit.value}`;
  field.per.disabled = field.near.checked;
  form.classList.toggle("is-near", field.near.checked);
}

function showTime(input, time) {
  const value = time === ".." ? "" : time;
  input.type = /^(\d{4}-\d\d-\d\d)?$/.test(value) ? "date" : "text";
  input.value = value;
}
