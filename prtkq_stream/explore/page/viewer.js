// The dialog that shows one element: on its picture or as text, and explained.

import { linkTo } from "./address.js";
import { json, superseding, url } from "./api.js";
import { byId, failure, fill, h, swatch } from "./dom.js";
import { described, explained, objectLink, outlined } from "./explanation.js";
import { answers, showMore } from "./gallery.js";
import { colourOf } from "./paint.js";
import { clearScene, highlight, on, showScene } from "./stage.js";
import { number, titleOf } from "./wording.js";

const LISTED = 10;
const KEYS = {
  n: "next",
  p: "previous",
  "+": "zoom-in",
  "=": "zoom-in",
  "-": "zoom-out",
  0: "fit",
  f: "find",
};
const dialog = byId("viewer");
const renew = superseding();
let target = null;
// The answer that was open last, from which the arrows go on.
let rank = -1;

export const isOpen = () => dialog.open;

export async function showElement(message, document, element) {
  const signal = renew();
  target = { document, element };
  if (!dialog.open) open();
  showPosition();
  dialog.ariaBusy = "true";
  try {
    show(await json(url("element"), { ...message, explain: target }, signal), message);
  } catch (error) {
    if (signal.aborted) return;
    blank();
    fill(
      byId("explanation"),
      failure(error, () => showElement(message, document, element)),
    );
  }
  dialog.ariaBusy = "false";
  // The link that was followed may be gone.
  if (!dialog.contains(window.document.activeElement)) focusView();
}

export function hideElement() {
  if (!dialog.open) return;
  renew();
  clearScene();
  dialog.close();
  byId("cards").children[rank]?.firstChild.focus();
}

export function showPosition() {
  const { answers: list, total } = answers();
  const place = list.findIndex(
    (a) => a.document === target?.document && a.dewey === target.element,
  );
  if (place >= 0) rank = place;
  byId("position").textContent = place < 0 ? "" : `${number(place + 1)} of ${number(total)}`;
  byId("previous").disabled = rank <= 0;
  byId("next").disabled = rank + 1 >= total;
}

/** `go(address)` shows another element, and `close()` none. */
export function connect({ go, close }) {
  const step = async (by) => {
    if (rank + by >= answers().answers.length) await showMore();
    const answer = answers().answers[rank + by];
    if (answer && dialog.open) go(linkTo(answer.document, answer.dewey));
  };
  on.pick = (shape) => go(linkTo(target.document, shape.dewey));
  on.view = listObjects;
  byId("previous").addEventListener("click", () => step(-1));
  byId("next").addEventListener("click", () => step(1));
  byId("close").addEventListener("click", close);
  dialog.addEventListener("cancel", (event) => {
    event.preventDefault();
    close();
  });
  // The browser closes it unasked at a second Escape.
  dialog.addEventListener("close", () => dialog.open || close());
  dialog.addEventListener("keydown", (event) => {
    if (!event.ctrlKey && !event.metaKey && !event.altKey)
      byId(KEYS[event.key.toLowerCase()])?.click();
  });
}

function open() {
  rank = -1;
  blank();
  fill(byId("explanation"), h("p.faint", "Explaining…"));
  dialog.showModal();
  focusView();
}

function blank() {
  clearScene();
  byId("viewer-title").textContent = target.document;
  byId("stage").hidden = byId("in-view").hidden = true;
  fill(byId("lines")).hidden = false;
  fill(byId("facts"));
}

function focusView() {
  byId(byId("stage").hidden ? "lines" : "canvas").focus();
}

function show(reply, message) {
  const wasInView = document.activeElement === byId("lines");
  byId("viewer-title").textContent = titleOf(reply.scene);
  byId("stage").hidden = byId("in-view").hidden = !reply.focus;
  fill(byId("lines"), !reply.focus && outlined(reply)).hidden = Boolean(reply.focus);
  fill(byId("explanation"), explained(reply, message));
  fill(byId("facts"), described(reply));
  if (reply.focus) showScene(reply, message);
  else clearScene();
  if (wasInView) focusView();
}

/** The keyboard's way to any object: the list follows the view, with the queried classes first. */
function listObjects(shapes) {
  const weight = (shape) =>
    shape.probability + (shape.keyword !== null && shape.probability >= 0.25);
  const focused = document.activeElement.closest("#objects a")?.dataset.dewey;
  const links = shapes
    .toSorted((a, b) => weight(b) - weight(a))
    .slice(0, LISTED)
    .map((shape) => {
      const link = objectLink(target.document, shape, swatch(colourOf(shape.keyword)));
      link.onpointerenter = link.onfocus = () => highlight(shape);
      link.onpointerleave = link.onblur = () => highlight(null);
      return Object.assign(link, { ariaCurrent: `${shape.dewey === target.element}` });
    });
  const rest = shapes.length - links.length;
  const hint = rest > 0 && h("li.hint", `${number(rest)} more: click one, or zoom in`);
  fill(
    byId("objects"),
    links.map((link) => h("li", link)),
    hint,
  );
  links.find((link) => link.dataset.dewey === focused)?.focus();
}
