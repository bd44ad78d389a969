// Shows the node's news, and knows which conversation is open.

import { onTick, setClock } from "./clock.js";
import { isWriting, readdress, showComposer, writeTo } from "./composer.js";
import { forgetFields, hearFields } from "./fields.js";
import { inTurn } from "./gateway.js";
import { askAfterHangUp } from "./hangup.js";
import { hearOfIncidents, showIncident } from "./incident.js";
import { keepingTheEnd, scrollToEnd } from "./log.js";
import { draw } from "./map.js";
import { askAgain, followNews } from "./news.js";
import { byId, merge, say } from "./page.js";
import { showPoint } from "./point.js";
import { showRecord } from "./record.js";
import { forgetSent, showReplies } from "./replies.js";
import { canSound, onSoundChange, raiseAlarm, signal } from "./signals.js";
import { filterTemplates, resetTemplates } from "./templates.js";
import { markUnread, watchChat } from "./unread.js";
import { showWhereabouts } from "./whereabouts.js";

const versions = { list: "", conversation: "" };
// It was opened because it rang, and gives way when it rings no more.
let isPreview = false;
// The node has yet to say whether this dispatcher gets the open conversation.
let isClaiming = false;
// The chat shows this many pages of a long conversation.
let pages = 1;

export let openId = location.hash.slice(1);
export let conversation = null;
export let ringing = [];
export let held = {};
// The substitute calls of these conversations have been hung up.
let hungUp = {};

export function start() {
  showReplies({ chat: openId });
  followNews({
    question: () => ({ list: versions.list, open: openId, version: versions.conversation, pages, sound: canSound() ? "on" : "off" }),
    onAnswer(answer) {
      try {
        show(answer);
        raiseAlarm(null);
      } catch (error) {
        // All is drawn again with the next answer, so the alarm stays as long as the fault does.
        versions.list = versions.conversation = "";
        raiseAlarm("broken");
        throw error;
      }
    },
    onLoss: ({ status }) => raiseAlarm([401, 403].includes(status) ? "logged-out" : "lost"),
  });
  onSoundChange(askAgain);
  onTick(() => askAfterHangUp(conversation && hungUp[openId]));
}

// Nothing of the last conversation stays, so that no reply goes to the wrong person.
export function open(id, asPreview = false) {
  isPreview = asPreview;
  if (id !== openId) {
    if (id) say("");
    pages = 1;
    byId("chat").replaceChildren();
    resetTemplates();
    writeTo("");
    showConversation(null);
    scrollToEnd();
  }
  setOpenId(id);
  return readAgain();
}

// Opens a conversation to write in. The box takes the very next key, while `claim` asks the node for the
// conversation and returns its id. Replies wait their turn until then.
export async function enter(id, claim, number) {
  open(id);
  writeTo(id, number);
  isClaiming = true;
  try {
    await inTurn(async () => {
      const claimed = await claim();
      readdress(id, claimed);
      if (openId === id) setOpenId(claimed);
    });
  } finally {
    isClaiming = false;
  }
  await readAgain();
}

export function showOlder() {
  pages += 1;
  readAgain();
}

export function readAgain() {
  versions.conversation = "";
  return askAgain();
}

function setOpenId(id) {
  openId = id;
  history.replaceState(null, "", `${document.body.dataset.root}/${id && !isPreview ? `#${id}` : ""}`);
  showReplies({ chat: id });
}

function show(answer) {
  [ringing, held, hungUp] = [answer.ringing, answer.mine, answer.hungUp ?? {}];
  for (const button of document.querySelectorAll("[data-state]")) {
    button.setAttribute("aria-pressed", button.dataset.state === answer.state);
  }
  byId("away").hidden = answer.state !== "away";
  byId("on-call").hidden = !answer.onCall;
  byId("login-ends").hidden = !answer.loginEnds;
  byId("login-ends-at").textContent = answer.loginEnds;
  if (answer.list) {
    versions.list = answer.list.version;
    merge(byId("list"), answer.list.html);
    merge(byId("untaken"), answer.list.untaken ?? "");
  }
  hearFields(openId, answer.fields);
  if (answer.conversation && !isClaiming) receive(answer.conversation);
  chooseWhatIsOpen(answer.pressing ?? [], answer.callers ?? []);
  hearOfIncidents(answer.incidents);
  forgetSent();
  forgetFields((id) => !(id in held) && id !== openId && !isClaiming);
  markUnread(held);
  for (const item of byId("list").querySelectorAll(".item")) item.setAttribute("aria-current", item.dataset.id === openId);
  setClock(answer.now);
  signal(answer);
}

// An empty desk opens its own conversation, or else its caller's, or what rings. A preview gives way to a more pressing one.
function chooseWhatIsOpen(urgent, callers) {
  const pressing = [...callers, ...urgent];
  const [mine] = Object.keys(held);
  const isOutranked = pressing.length > 0 && !pressing.includes(openId);
  const givesWay = isPreview && !(openId in held) && (isOutranked || ![...callers, ...ringing].includes(openId));
  const next = mine ?? pressing[0] ?? ringing[0] ?? "";
  if ((!openId || givesWay) && next !== openId) open(next, !mine);
}

function receive(fresh) {
  versions.conversation = fresh.version;
  if (!fresh.problem) return showConversation(fresh);
  // The reason why it could not be taken says more.
  if (!isPreview && byId("problem").hidden) say(fresh.problem);
  // The box is not taken from under the dispatcher's hands.
  return isWriting() ? showConversation(null) : open("");
}

function showConversation(fresh) {
  conversation = fresh;
  isPreview &&= !fresh?.isMine;
  document.body.classList.toggle("is-open", Boolean(fresh));
  document.body.classList.toggle("is-training", Boolean(fresh?.isTraining));
  if (fresh?.warning !== undefined) byId("ending").querySelector("textarea").defaultValue = fresh.warning;
  keepingTheEnd(() => {
    for (const [name, html] of Object.entries(fresh?.parts ?? {})) merge(byId(name), html);
    merge(byId("unsettled"), fresh?.unsettled ?? "");
    filterTemplates();
    showComposer(fresh);
    forgetSent();
  });
  if (fresh) hearFields(fresh.id, fresh.fields);
  showRecord(fresh);
  draw(fresh?.areas, fresh?.searchArea);
  showPoint(fresh);
  showWhereabouts(fresh);
  showIncident(fresh);
  watchChat(fresh);
}
