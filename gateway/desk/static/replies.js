// Keeps each reply from the moment it leaves the reply box until the chat shows it.
//
// A reply is "sending", "retrying" while the node does not answer, and then "confirmed" or "refused".
// A "draft" is a text that had no place in the box. Only the dispatcher removes a refused reply or a draft.

import { inTurn, post, Refused } from "./gateway.js";
import { byId, merge } from "./page.js";
import { play } from "./signals.js";

const RETRY_AFTER_MS = 1000;

// They are stored in this tab, so that a reload loses none.
let replies = JSON.parse(sessionStorage.getItem("replies")) ?? [];
// The conversation that is open, and the one that the reply box writes to.
const shown = { chat: "", box: "" };
let retryTimer;

const isOnItsWay = ({ state }) => state === "sending" || state === "retrying";

export const newId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
export const hasReplies = (id) => replies.some((each) => each.id === id);

// Every try of a reply has the same request id, so the node sends it once.
export function queueReply({ id, number, text, template = "", request = newId() }) {
  if (replies.some((each) => each.request === request)) return;
  store([...replies, { id, number, text, template, request, state: "sending" }]);
  sendAll();
}

export function keepDraft({ id, number, text, template }) {
  store([...replies, { id, number, text, template: template ?? "", request: newId(), state: "draft" }]);
}

export function removeReply(request) {
  const reply = replies.find((each) => each.request === request);
  store(replies.filter((each) => each !== reply));
  return reply;
}

// A conversation that the dispatcher begins gets its id only with the node's answer.
export function readdress(from, to) {
  for (const each of replies) if (each.id === from) each.id = to;
  store(replies);
}

// Waits until the node has answered all the replies of a conversation. Throws if it does not answer.
export async function finishSending(id) {
  await sendAll();
  if (replies.some((each) => each.id === id && isOnItsWay(each))) throw new Refused(document.body.dataset.noAnswer, 0);
}

// Forgets the replies that the chat has taken over. The chat may have one whose answer was lost.
export function forgetSent() {
  const inChat = new Set([...byId("chat").children].map((line) => line.dataset.request));
  const left = replies.filter((each) => each.state !== "confirmed" && !inChat.has(each.request));
  if (left.length < replies.length) store(left);
}

export function showReplies(where) {
  Object.assign(shown, where);
  const own = replies.filter((each) => each.id === shown.chat);
  const others = replies.filter((each) => each.id !== shown.chat && each.state !== "confirmed");
  const log = byId("log");
  const height = log.scrollHeight;
  merge(byId("unsent"), own.map(asHtml).join(""));
  merge(byId("unsent-elsewhere"), others.map(asHtml).join(""));
  if (log.scrollHeight > height) log.scrollTop = log.scrollHeight;
}

// A reply that gets no answer holds back the later ones of its conversation, and no others.
function sendAll() {
  return inTurn(async () => {
    const held = new Set();
    for (let next; (next = replies.find((each) => isOnItsWay(each) && !held.has(each.id))); ) {
      await send(next);
      if (isOnItsWay(next)) held.add(next.id);
    }
    clearTimeout(retryTimer);
    if (held.size) retryTimer = setTimeout(sendAll, RETRY_AFTER_MS);
  });
}

async function send(reply) {
  const { id, text, template, request } = reply;
  try {
    await post("send", { id, text, template, request });
    reply.state = "confirmed";
    dispatchEvent(new CustomEvent("replied", { detail: id }));
  } catch (error) {
    const state = error.status === 400 ? "refused" : "retrying";
    if (state !== reply.state) play("warning");
    Object.assign(reply, { state, problem: error.message });
  }
  store(replies);
}

function store(changed) {
  replies = changed;
  sessionStorage.setItem("replies", JSON.stringify(replies));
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

// Closing the tab would lose them.
addEventListener("beforeunload", (event) => replies.some((each) => each.state !== "confirmed") && event.preventDefault());
showReplies();
sendAll();
