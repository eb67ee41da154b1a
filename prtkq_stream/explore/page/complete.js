// Completes the keyword at the caret from the index's own words: an ARIA combobox.

import { json, superseding, url } from "./api.js";
import { fill, h } from "./dom.js";
import { number } from "./wording.js";

const SHOWN = 8;

export function complete(input, onPick) {
  const list = h("ul", {
    id: `${input.id}-words`,
    role: "listbox",
    ariaLabel: "Words",
    hidden: true,
  });
  const renew = superseding();
  let words = [];
  let active = -1;
  Object.assign(input, { role: "combobox", ariaAutoComplete: "list", ariaExpanded: "false" });
  input.setAttribute("aria-controls", list.id);
  input.after(list);

  const typed = () => input.value.slice(0, input.selectionStart).match(/[^\s|"]*$/)[0];

  function show(found, chosen = -1) {
    [words, active] = [found, chosen];
    const options = words.map(({ word, count }, n) => {
      const state = { id: `${list.id}-${n}`, role: "option", ariaSelected: `${n === active}` };
      const onclick = () => pick(word);
      return h("li", { ...state, onclick }, h("span.clip", word), h("span.faint", number(count)));
    });
    fill(list, options).hidden = !words.length;
    input.ariaExpanded = `${!list.hidden}`;
    input.setAttribute("aria-activedescendant", options[active]?.id ?? "");
  }

  function close() {
    renew();
    show([]);
  }

  async function suggest() {
    const address = url("words", { prefix: typed(), limit: SHOWN });
    // Typing must go on if the server fails; a search will say what is wrong.
    const reply = await json(address, null, renew()).catch(() => null);
    if (reply) show(reply.words);
  }

  function pick(word) {
    const caret = input.selectionStart;
    const end = caret + input.value.slice(caret).match(/^[^\s|"]*/)[0].length;
    // A class's name may hold anything, but only its words count.
    const keyword = word.replace(/[\s|"*]+/g, "-") + (end === input.value.length ? " " : "");
    input.setRangeText(keyword, caret - typed().length, end, "end");
    close();
    onPick();
  }

  input.addEventListener("input", () => (typed() ? suggest() : close()));
  input.addEventListener("blur", close);
  list.addEventListener("pointerdown", (event) => event.preventDefault());
  input.addEventListener("keydown", (event) => {
    if (event.isComposing) return;
    if (event.key === "ArrowDown" || event.key === "ArrowUp") {
      event.preventDefault();
      const next = event.key === "ArrowDown" ? active + 1 : Math.max(active, 0) - 1;
      if (words.length) show(words, (next + words.length) % words.length);
      else suggest();
    } else if (active >= 0 && (event.key === "Enter" || event.key === "Tab")) {
      event.preventDefault();
      pick(words[active].word);
    } else if (event.key === "Enter" || event.key === "Escape") close();
  });
}
