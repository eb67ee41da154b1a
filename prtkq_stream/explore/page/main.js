// Keeps the page in step with its address. Controls and links change the address, and no more.

import { closed, current, messageOf } from "./address.js";
import { json, url } from "./api.js";
import { onChange, showQuery, suit } from "./controls.js";
import { byId, failure, fill, h } from "./dom.js";
import { offerRefresh, showAnswers } from "./gallery.js";
import { connect, hideElement, isOpen, showElement, showPosition } from "./viewer.js";
import { showWelcome } from "./welcome.js";
import { counted } from "./wording.js";

const SLIDING_PACE = 120;
const POLL = 3000;
let asked = null;
let lastControl = null;
let isEmpty = false;

async function render() {
  const parameters = current();
  const message = messageOf(parameters);
  const hasQuery = message.keywords.length > 0;
  document.title = `${hasQuery ? `${parameters.get("q")} · ` : ""}prtkq explore`;
  byId("welcome").hidden = hasQuery;
  byId("answers").hidden = !hasQuery;
  const answering = hasQuery && `${closed()}` !== asked && showAnswers(message).then(showPosition);
  asked = `${closed()}`;
  if (hasQuery && parameters.has("document")) {
    showElement(message, parameters.get("document"), parameters.get("element") ?? "1");
  } else hideElement();
  await answering;
}

function navigate(address, { replace = false, state = null } = {}) {
  if (replace || address === location.search) history.replaceState(history.state, "", address);
  else history.pushState(state, "", address);
  render();
}

/** All that is seen in the viewer is one step of history, so Back closes it. */
function follow(address) {
  const opens = new URLSearchParams(address).has("document");
  lastControl = null;
  navigate(address, { replace: opens && isOpen(), state: opens ? "opened" : null });
  if (!opens) showQuery(current());
}

function close() {
  if (!current().has("document")) return;
  if (history.state === "opened") history.back();
  else navigate(`?${closed()}`, { replace: true });
}

/** Runs `action` at once, and then no oftener than each `pace`, always with the latest arguments. */
function paced(action, pace) {
  let waiting = null;
  let timer = 0;
  const run = () => {
    timer = waiting ? setTimeout(run, pace) : 0;
    if (waiting) action(...waiting);
    waiting = null;
  };
  return (...given) => {
    waiting = given;
    if (!timer) run();
  };
}

async function welcome() {
  fill(byId("welcome"), h("p.state", { role: "status" }, "Reading the index…"));
  try {
    const reply = await json(url("welcome"));
    isEmpty = !reply.words.length;
    suit(reply);
    showWelcome(reply);
  } catch (error) {
    fill(byId("welcome"), failure(error, welcome));
  }
}

async function poll() {
  try {
    if (document.hidden && byId("about").textContent) return;
    const { name, documents, version } = await json(url("status"));
    byId("about").textContent = `${name} · ${counted(documents, "document")}`;
    offerRefresh(version);
    if (isEmpty && documents) await welcome();
  } catch {
    byId("about").textContent = "The server does not answer";
  } finally {
    setTimeout(poll, POLL);
  }
}

onChange(
  paced((parameters, control) => {
    // Pressing Search asks again, even if nothing has changed.
    if (!control) asked = null;
    navigate(`?${parameters}`, { replace: control !== null && control === lastControl });
    lastControl = control;
  }, SLIDING_PACE),
);
connect({ go: follow, close });
addEventListener("popstate", () => {
  lastControl = null;
  showQuery(current());
  render();
});
addEventListener("click", (event) => {
  const address = event.target.closest("a")?.getAttribute("href");
  if (!address?.startsWith("?") || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  follow(address);
});
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.matches("input") || isOpen()) return;
  event.preventDefault();
  byId("q").select();
});
const wide = matchMedia("(min-width: 761px)");
wide.onchange = () => (byId("controls").open = wide.matches);
wide.onchange();

showQuery(current());
// A shared link's answers come first.
render().then(welcome);
poll();
