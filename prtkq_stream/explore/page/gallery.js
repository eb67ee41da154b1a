// The answers to a query, as cards, and what stands in for them: waiting, none, or an error.

import { changed, join, linkTo } from "./address.js";
import { json, request, superseding, url } from "./api.js";
import { crop } from "./crop.js";
import { bar, button, byId, failure, fill, h, highlighted, swatch } from "./dom.js";
import { colourOf } from "./paint.js";
import { chance, counted, describe, number, sentence, titleOf } from "./wording.js";

const BATCH = 36;
const SLOW = 300;
const section = byId("answers");
const renew = superseding();
// By what they show, so that moving a slider redraws only those that change.
let crops = new Map();
let shown = { answers: [], total: 0 };

export const answers = () => shown;

export async function showAnswers(message) {
  const signal = renew();
  const waiting = () => (byId("count").textContent = "Searching…");
  const timer = setTimeout(waiting, shown.message ? SLOW : 0);
  section.ariaBusy = "true";
  try {
    const reply = await json(url("gallery"), { ...message, limit: BATCH }, signal);
    const kept = crops;
    [shown, crops] = [{ ...reply, message }, new Map()];
    fill(
      byId("cards"),
      reply.answers.map((answer, n) => card(answer, n + 1, kept)),
    );
    showSummary();
  } catch (error) {
    if (!signal.aborted) showFailure(error, message);
  }
  clearTimeout(timer);
  if (!signal.aborted) section.ariaBusy = "false";
}

export function showMore() {
  const batch = shown;
  const offset = batch.answers.length;
  if (offset >= batch.total) return Promise.resolve();
  batch.fetching ??= json(url("gallery", { offset }), { ...batch.message, limit: offset + BATCH })
    .then((reply) => {
      if (batch !== shown) return;
      // Ranks have shifted, so what came is not what follows.
      if (reply.version !== batch.version) return showAnswers(batch.message);
      byId("cards").append(...reply.answers.map((answer, n) => card(answer, offset + n + 1)));
      batch.answers.push(...reply.answers);
      byId("more").hidden = batch.answers.length >= batch.total;
    })
    .catch((error) => notify(sentence(error.message)))
    .finally(() => (batch.fetching = null));
  return batch.fetching;
}

/** Answers never move under the reader's eyes; the reader is asked. */
export function offerRefresh(version) {
  if (!shown.message || version <= shown.version || shown.isOffered) return;
  shown.isOffered = true;
  notify(
    "The index has changed.",
    button("Search again", () => showAnswers(shown.message)),
  );
}

function notify(...content) {
  byId("notices").append(h("p.notice", ...content));
}

function showSummary() {
  const { total, message, command, warnings = [] } = shown;
  showHeading(total ? counted(total, "answer") : "No answers", describe(message), command);
  byId("downloads").hidden = !total;
  byId("more").hidden = shown.answers.length >= total;
  fill(byId("notices"), !total && emptiness(shown));
  const notes = [...new Set(shown.answers.map(({ scene }) => scene.note).filter(Boolean))];
  if (notes.length > 1)
    notes[0] += `; there are notes on ${counted(notes.length - 1, "more picture")}`;
  for (const text of [...warnings, ...notes.slice(0, 1)]) notify(sentence(text));
}

function showFailure(error, message) {
  shown = { answers: [], total: 0 };
  showHeading("Not answered", "", "");
  byId("downloads").hidden = byId("more").hidden = true;
  fill(byId("cards"));
  fill(
    byId("notices"),
    failure(error, () => showAnswers(message)),
  );
}

function showHeading(count, question, command) {
  byId("count").textContent = count;
  byId("question").textContent = question;
  byId("command").textContent = command;
  byId("command-line").hidden = !command;
}

function emptiness({ why_empty: why, message }) {
  const remedy = (label, changes) => h("a.remedy", { href: `?${changed(changes)}` }, label);
  const swap = (keywords = []) => join(keywords.map((k) => suggestions.get(k) ?? k));
  const suggestions = new Map(Object.entries(why?.suggestions ?? {}));
  const unit = 10 ** Math.floor(Math.log10(why?.best_threshold) - 1);
  const threshold = +(Math.floor((why?.best_threshold + 1e-12) / unit) * unit).toPrecision(2);
  const q = swap(message.keywords);
  return h(
    "div.state",
    h("h2", "Nothing answers this query"),
    why && h("p", sentence(why.message)),
    suggestions.size > 0 && remedy(`Search for ${q}`, { q, without: swap(message.without) }),
    threshold > 0 && remedy(`Lower the threshold to ${threshold}`, { threshold }),
  );
}

function card(answer, rank, kept) {
  const { scene, focus, probability } = answer;
  const source = h("span.clip", { title: titleOf(scene) }, h("bdi", titleOf(scene)));
  const caption = h(
    "div.caption",
    h("div.top", h("b.chance", chance(probability)), h("span.faint", `#${rank}`), source),
    bar(probability),
    !focus && h("code.path", answer.path),
    (!focus || scene.page) && h("p.text", highlighted(answer.spans)),
    h("ul.evidence", (answer.evidence ?? []).map(evidenceLine)),
  );
  const link = h("a.card", { href: linkTo(answer.document, answer.dewey) });
  if (!focus) return h("li.wide", fill(link, caption));
  const key = JSON.stringify([scene, focus, shown.keywords]);
  const frame = kept?.get(key) ?? crop(answer, shown.keywords, shown.message);
  crops.set(key, frame);
  return h("li", fill(link, frame, caption));
}

function evidenceLine({ keyword, count, matches }, position) {
  const place = shown.keywords.findIndex(({ text }) => text === keyword);
  const isNeighbour = shown.message.within && position > 0;
  const role = isNeighbour ? (shown.keywords[place]?.unwanted ? "without " : "near ") : "";
  const title = count > 1 ? `The likeliest of ${number(count)}` : "";
  const best = count && chance(matches[0].probability);
  return h(
    "li",
    swatch(colourOf(place < 0 ? null : place)),
    h("span.text", role + keyword),
    h("span.faint", { title }, count > 1 ? `${best} +${number(count - 1)}` : best || "none"),
  );
}

async function download({ target }) {
  const { format } = target.dataset;
  if (!format) return;
  target.disabled = true;
  try {
    const message = { ...shown.message, limit: 0, evidence: true };
    const href = URL.createObjectURL(
      await (await request(url("export", { format }), message)).blob(),
    );
    h("a", { href, download: `answers.${format}` }).click();
    setTimeout(URL.revokeObjectURL, 60_000, href);
  } catch (error) {
    notify(sentence(`the download failed: ${error.message}`));
  }
  target.disabled = false;
}

async function copy({ target }) {
  // Selected too, for where the clipboard is out of bounds.
  getSelection().selectAllChildren(byId("command"));
  const copying = navigator.clipboard?.writeText(shown.command).then(
    () => true,
    () => false,
  );
  target.textContent = (await copying) ? "Copied" : "Selected";
  setTimeout(() => (target.textContent = "Copy"), 1500);
}

byId("downloads").addEventListener("click", download);
byId("copy").addEventListener("click", copy);
byId("more").addEventListener("click", showMore);
new IntersectionObserver(([entry]) => entry.isIntersecting && showMore(), {
  rootMargin: "300px",
}).observe(byId("more"));
