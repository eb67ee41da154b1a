// The viewer's words: why an element is or is not an answer, what it holds, and its metadata.

import { linkTo } from "./address.js";
import { bar, h, highlighted, swatch } from "./dom.js";
import { colourOf } from "./paint.js";
import { chance, sentence } from "./wording.js";

const PLUMBING = new Set(["polygon", "tag-words"]);

export function explained({ explanation: facts, keywords, text, focus }, message) {
  const isNear = Boolean(message.within);
  const name = focus && text ? text : `<${facts.tag}>`;
  const verdict = facts.is_answer ? "✓ An answer" : "✕ Not an answer";
  return [
    h(`p.verdict.${facts.is_answer ? "yes" : "no"}`, verdict, h("b", chance(facts.probability))),
    bar(facts.probability),
    h("b.subject", name),
    h(
      "div.reason",
      facts.reason.split("; ").map((clause) => h("p", sentence(clause))),
    ),
    h("h3", "Probabilities"),
    !isNear && row(facts.exists, h("span", "It exists")),
    facts.keywords.map((item, position) => {
      const place = keywords.findIndex((keyword) => keyword.text === item.keyword);
      const label = isNear
        ? nearLabel(item.keyword, position, message)
        : `It holds ${item.keyword}`;
      return keywordChance(item, facts, place, label);
    }),
    facts.taken > 0 && [
      row(facts.full, h("span", "It holds them all")),
      row(facts.taken, h("span", "Taken by answers inside it")),
    ],
  ];
}

export function described({ explanation: facts, attributes, scene }) {
  const table = (title, pairs) => {
    const rows = pairs.filter(([name]) => !PLUMBING.has(name));
    const cells = rows.map(([name, value]) => [h("dt", name), h("dd", value)]);
    return rows.length > 0 && [h("h3", title), h("dl", cells)];
  };
  const place = [
    ["dewey", facts.dewey],
    ["path", facts.path],
  ];
  const above = facts.dewey.split(".").slice(0, -1).join(".");
  return [
    table("Element", [...place, ...Object.entries(attributes)]),
    above &&
      h("a.remedy", { href: linkTo(facts.document, above) }, "Explain the element around it"),
    table(
      "Document",
      Object.entries(scene.metadata).filter(([name]) => name !== "bbox"),
    ),
  ];
}

/** An element with no shape, as an outline of its text. */
export function outlined({ explanation: facts, lines, more_lines: hasMore }) {
  const depth = (dewey) => dewey.split(".").length;
  const links = lines.map(({ dewey, tag, probability, attributes, text }) => {
    const link = h(
      "a",
      { href: linkTo(facts.document, dewey) },
      h("code", "<", highlighted(tag), ">"),
      probability < 1 && h("span.faint", `p ${chance(probability)}`),
      attributes.length > 0 && h("span.faint", highlighted(attributes)),
      h("bdi", highlighted(text)),
    );
    link.style.marginLeft = `${Math.min(depth(dewey) - depth(facts.dewey), 12) * 18}px`;
    return link;
  });
  return [h("p", h("code", facts.path)), links, hasMore && h("p.faint", "… and more")];
}

export function objectLink(document, { dewey, label, probability }, ...marks) {
  const link = h(
    "a",
    { href: linkTo(document, dewey) },
    marks,
    h("span.clip", label),
    h("span", chance(probability)),
  );
  link.dataset.dewey = dewey;
  return link;
}

function row(probability, ...label) {
  return h("p.chance-row", label, h("b", chance(probability)));
}

function nearLabel(text, position, { keywords: [, ...wanted] }) {
  const count = wanted.filter((keyword) => keyword === text).length;
  if (!position) return `This ${text} exists`;
  return count ? `… with ${count > 1 ? `${count} × ` : ""}${text} near` : `… but with ${text} near`;
}

function keywordChance({ probability, matches }, { document, dewey }, place, label) {
  const links = matches
    .filter((match) => match.dewey !== dewey)
    .map((match) =>
      h("li", objectLink(document, { ...match, label: match.snippet || match.path })),
    );
  return h(
    "div",
    row(probability, swatch(colourOf(place < 0 ? null : place)), h("span.subject", label)),
    h("ul.choices", links),
  );
}
