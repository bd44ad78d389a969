// Addresses in words, and the place finder. They are asked for apart from the news, so they never hold it up.

import { onTick } from "./clock.js";
import { post } from "./gateway.js";
import { drawCandidate, drawHome, metresBetween } from "./map.js";
import { byId, isPlainEnter, merge, say } from "./page.js";
import { confirmedPoint } from "./point.js";

const SEARCH_AFTER_MS = 150;
const RETRY_AFTER_MS = 5000;
// The node has answered that it has no addresses, or cannot read them. That seldom changes soon.
const ASK_AGAIN_AFTER_MS = 60000;

const [input, results] = [byId("find"), byId("results")];
let conversation = null;
// The node has answered this for the open conversation, and was last asked about this state of it.
let known = null;
let asked = "";
let againAt = Infinity;
let searchTimer;
// This is the text that the results are of.
let searched = "";

export function showWhereabouts(shown) {
  if (shown?.id !== conversation?.id) {
    known = null;
    asked = "";
    clearFinder();
    say("", byId("no-addresses"));
  }
  conversation = shown;
  fillIn();
  if (shown) ask();
}

// Begins with the text that is selected in the chat, if there is any.
export function focusFinder() {
  const selected = byId("chat").contains(getSelection().anchorNode) && getSelection().toString().trim();
  input.focus();
  if (selected) {
    input.value = selected;
    search();
  }
  input.select();
}

export function clearFinder() {
  clearTimeout(searchTimer);
  input.value = searched = "";
  results.replaceChildren();
  drawCandidate(null);
}

async function ask() {
  const { id, areas, parts, isMine } = conversation;
  const state = JSON.stringify([id, isMine, areas, parts.sender, [...byId("chat").querySelectorAll(".in p")].map((each) => each.textContent)]);
  if (state === asked) return;
  asked = state;
  const answer = await post("whereabouts", { id }).catch((error) => ({ problem: error.message }));
  if (state !== asked) return;
  known = answer;
  againAt = answer.problem ? Date.now() + (answer.parts ? ASK_AGAIN_AFTER_MS : RETRY_AFTER_MS) : Infinity;
  say(answer.problem, byId("no-addresses"));
  fillIn();
}

function fillIn() {
  for (const name of ["worded", "suggested"]) if (byId(name)) merge(byId(name), known?.parts?.[name] ?? "");
  const homes = document.createElement("template");
  homes.innerHTML = known?.parts?.homes ?? "";
  for (const home of [...homes.content.children]) {
    const slot = byId("sender").querySelector(`[data-home="${home.dataset.home}"]`);
    if (slot && slot.innerHTML !== home.innerHTML) slot.replaceWith(home);
  }
  for (const each of byId("suggested").children) each.classList.toggle("used", each.dataset.label === confirmedPoint()?.label);
  drawHome(known?.home);
}

// It prefers the search area or the best position, and else the region in which the sender is registered.
function preference() {
  const [best] = conversation?.areas ?? [];
  if (!best) return { region: known?.region ?? "" };
  const reach = conversation.searchArea.flat().map((corner) => metresBetween(corner, best.centre));
  return { lon: best.centre[0], lat: best.centre[1], radius: Math.max(best.radius ?? 0, ...reach) };
}

async function search() {
  clearTimeout(searchTimer);
  const text = input.value;
  if (!text.trim()) return clearFinder();
  const answer = await post("find", { text, ...preference() }).catch((error) => error);
  if (text !== input.value) return;
  if (answer instanceof Error) results.replaceChildren(Object.assign(document.createElement("p"), { className: "banner warn", textContent: answer.message }));
  else merge(results, answer.html);
  searched = answer instanceof Error ? "" : text;
  byId("finder").scrollIntoView({ block: "nearest" });
  drawCandidate(results.querySelector("button")?.dataset);
}

input.addEventListener("input", () => {
  clearTimeout(searchTimer);
  searchTimer = setTimeout(search, SEARCH_AFTER_MS);
});
byId("finder").addEventListener("keydown", (event) => {
  const stops = [input, ...results.querySelectorAll("button")];
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step) {
    event.preventDefault();
    stops[stops.indexOf(event.target) + step]?.focus();
  } else if (event.key === "Escape") {
    clearFinder();
    byId("reply").focus();
  } else if (isPlainEnter(event) && event.target === input) {
    // Enter takes only a result that is on the screen, and is of the whole text.
    event.preventDefault();
    if (searched === input.value) stops[1]?.click();
    else search();
  }
});
results.addEventListener("focusin", ({ target }) => drawCandidate(target.dataset));
addEventListener("field", ({ detail }) => detail.name === "point" && fillIn());
onTick(() => {
  if (!conversation || Date.now() < againAt) return;
  [asked, againAt] = ["", Infinity];
  ask();
});
