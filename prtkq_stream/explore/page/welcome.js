// What the page shows before there is a query.

import { join, parametersOf } from "./address.js";
import { json, url } from "./api.js";
import { crop } from "./crop.js";
import { bar, byId, fill, h } from "./dom.js";
import { counted, describe, number } from "./wording.js";

export function showWelcome({ words, examples, has_objects: hasObjects }) {
  if (!words.length) {
    const advice = "Add some with prtkq index or prtkq send, and they will show here.";
    fill(
      byId("welcome"),
      h("div.state", h("h2", "The index has nothing to search"), h("p", advice)),
    );
    return;
  }
  fill(
    byId("welcome"),
    h("h1", "What are you looking for?"),
    h(
      "p.faint",
      "Type keywords above. Every answer comes with its probability, and the grounds for it.",
    ),
    examples.length > 0 && [h("h3", "Try a query"), h("ul.cards", examples.map(example))],
    h("h3", hasObjects ? "Classes" : "Commonest words"),
    h(
      "ul.words",
      words.map((entry) => h("li", word(entry, words[0].count))),
    ),
  );
}

function word({ word, count }, most) {
  const href = `?${new URLSearchParams({ q: join([word.replace(/[|"*]+/g, "-")]) })}`;
  return h("a", { href }, h("b", word), h("span.faint", number(count)), bar(count / most));
}

function example({ title, query }) {
  const total = h("span.faint", "…");
  const caption = h("div.caption", h("b.text", title), h("span.hint.text", describe(query)), total);
  const link = h("a.card", { href: `?${parametersOf(query)}` }, caption);
  json(url("gallery"), { ...query, limit: 1 }).then(
    ({ answers: [best], keywords, total: count }) => {
      total.textContent = `${counted(count, "answer")} →`;
      if (best?.focus) link.prepend(crop(best, keywords, query));
    },
    (error) => (total.textContent = error.message),
  );
  return h("li", link);
}
