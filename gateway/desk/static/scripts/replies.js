// Keeps each reply from the moment it leaves the reply box until the chat shows it.
//
// A reply is "sending", "retrying" while the node does not answer, and then "confirmed" or "refused".
// A "draft" is a text that had no place in the box. Only the dispatcher removes a refused reply or a draft.
// All tabs of a login share them in the browser's storage, so they stay in order and outlast a tab.

import { onTick } from "./clock.js";
import { inTurn, isFinal, post, unanswered } from "./gateway.js";
import { keepingTheEnd, scrollToEnd } from "./log.js";
import { byId, merge } from "./page.js";
import { play } from "./signals.js";

const RETRY_AFTER_MS = 1000;
// By then the tab that wrote a reply has tried it, or is gone.
const ADOPT_AFTER_MS = 12000;
const PREFIX = `reply ${document.body.dataset.user} `;

// These are the conversation that is open, and the one that the reply box writes to.
const shown = { chat: "", box: "" };
let roundsUnderWay = 0;
let triedAt = 0;

const isOnItsWay = ({ state }) => state === "sending" || state === "retrying";
const stored = (request) => JSON.parse(localStorage.getItem(PREFIX + request));

function all() {
  const keys = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX));
  const replies = keys.map((key) => JSON.parse(localStorage.getItem(key)));
  return replies.filter(Boolean).sort((one, other) => one.at - other.at);
}

export const newId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
export const hasReplies = (id) => all().some((each) => each.id === id);

// Every try of a reply has the same request id, so the node sends it once.
export function queueReply({ id, number, text, template, request = newId() }) {
  if (!stored(request)) add({ id, number, text, template, request, state: "sending" });
  scrollToEnd();
  sendAll();
}

export function keepDraft({ id, number, text, template }) {
  if (text.trim()) add({ id, number, text, template, request: newId(), state: "draft" });
}

export function removeReply(request) {
  const reply = stored(request);
  localStorage.removeItem(PREFIX + request);
  showReplies();
  return reply;
}

// A conversation that the dispatcher begins gets its id only with the node's answer.
export function readdressReplies(from, to) {
  for (const each of all()) if (each.id === from) store({ ...each, id: to });
}

// Waits until the node has answered all the replies of a conversation. Throws if it does not answer.
export async function finishSending(id) {
  await sendAll();
  if (all().some((each) => each.id === id && isOnItsWay(each))) throw unanswered();
}

// Forgets the replies that the chat has taken over. The chat may have one whose answer was lost.
export function forgetSent() {
  const inChat = new Set([...byId("chat").children].map((line) => line.dataset.request));
  for (const { id, request, state } of all()) {
    if (inChat.has(request) || (state === "confirmed" && id !== shown.chat)) removeReply(request);
  }
}

export function showReplies(where) {
  Object.assign(shown, where);
  const own = all().filter((each) => each.id === shown.chat);
  const others = all().filter((each) => each.id !== shown.chat && each.state !== "confirmed");
  keepingTheEnd(() => merge(byId("unsent"), own.map(asHtml).join("")));
  merge(byId("unsent-elsewhere"), others.map(asHtml).join(""));
}

// A reply that gets no answer holds back the later ones of its conversation, and no others.
function sendAll() {
  roundsUnderWay += 1;
  const round = inTurn(async () => {
    const held = new Set();
    for (let next; (next = all().find((each) => isOnItsWay(each) && !held.has(each.id))); ) {
      if (!(await send(next))) held.add(next.id);
    }
  });
  return round.finally(() => ([roundsUnderWay, triedAt] = [roundsUnderWay - 1, Date.now()]));
}

// Returns whether the node has answered.
async function send({ id, text, template, request }) {
  let outcome = { state: "confirmed" };
  try {
    await post("send", { id, text, template: template ?? "", request, keeps_draft: 1 });
  } catch (error) {
    outcome = { state: isFinal(error) ? "refused" : "retrying", problem: error.message };
  }
  // Meanwhile the chat may have taken it over, or another tab may have sent it.
  const reply = stored(request);
  if (!reply || !isOnItsWay(reply)) return true;
  if (outcome.problem && outcome.state !== reply.state) play("warning");
  store({ ...reply, ...outcome });
  return outcome.state !== "retrying";
}

function add(reply) {
  store({ ...reply, at: Math.max(Date.now(), ...all().map((each) => each.at + 1)) });
}

function store(reply) {
  localStorage.setItem(PREFIX + reply.request, JSON.stringify(reply));
  showReplies();
}

function asHtml(reply) {
  const line = byId("unsent-reply").content.firstElementChild.cloneNode(true);
  line.classList.add(reply.state);
  for (const part of line.querySelectorAll("[data-when]")) {
    if (!part.dataset.when.split(" ").includes(reply.state)) part.remove();
  }
  if (reply.id !== shown.box) line.querySelector("[data-do=editReply]")?.remove();
  for (const part of line.querySelectorAll("[data-shows]")) part.textContent = reply[part.dataset.shows] ?? "";
  for (const button of line.querySelectorAll("button")) {
    button.id = `${button.dataset.do}-${reply.request}`;
    button.dataset.request = reply.request;
  }
  return line.outerHTML;
}

onTick(() => {
  const isDue = ({ state, at }) => state === "retrying" || (state === "sending" && Date.now() - at > ADOPT_AFTER_MS);
  if (!roundsUnderWay && Date.now() - triedAt > RETRY_AFTER_MS && all().some(isDue)) sendAll();
});
addEventListener("storage", () => showReplies());
// With the last tab closed, nothing would send them.
addEventListener("beforeunload", (event) => all().some(isOnItsWay) && event.preventDefault());
sendAll();
