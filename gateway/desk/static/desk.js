// The desk: asks the node what has changed, shows it, and passes on what the dispatcher does.

import {
  discardReply, editReply, focusTemplates, insert, isWriting, rename, send, sendAgain, showComposer, useTemplate, writeTo,
} from "./composer.js";
import { inTurn, post, postInTurn } from "./gateway.js";
import { draw } from "./map.js";
import { byId, merge, say, showAges } from "./page.js";
import { finishSending, forgetSent, newId, showReplies } from "./replies.js";
import { signal, signalLoss } from "./signals.js";

const POLL_TIMEOUT_MS = 3000;

const body = document.body;
const versions = { list: "", conversation: "" };
let openId = location.hash.slice(1);
let conversation = null;
// It was opened because it rang, and gives way when it rings no more.
let isPreview = false;
let ringing = [];
let held = {};
// This promise is set while the reply box is open for a conversation that the node has yet to confirm.
let entering = null;
let heardWhenAsked = 0;
// The chat shows this many pages of a long conversation.
let pages = 1;
let isPolling = false;
let changes = 0;

async function poll() {
  if (isPolling) return;
  isPolling = true;
  const asked = changes;
  try {
    const fields = { list: versions.list, open: openId, version: versions.conversation, pages };
    const answer = await post("poll", fields, POLL_TIMEOUT_MS);
    if (asked === changes) show(answer);
    showLoss(null);
  } catch (error) {
    showLoss(byId([401, 403].includes(error.status) ? "logged-out" : "lost"));
    if (error.status === undefined) reportError(error);
  }
  isPolling = false;
  if (asked !== changes) poll();
}

function refresh() {
  changes += 1;
  versions.conversation = "";
  poll();
}

function show(answer) {
  ringing = answer.ringing;
  held = answer.mine;
  for (const button of document.querySelectorAll("[data-state]")) {
    button.setAttribute("aria-pressed", button.dataset.state === answer.state);
  }
  byId("away").hidden = answer.state !== "away";
  if (answer.list) {
    versions.list = answer.list.version;
    merge(byId("list"), answer.list.html);
  }
  if (answer.conversation && !entering) showConversation(answer.conversation);
  forgetSent();
  const [mine] = Object.keys(answer.mine);
  if (isPreview && !ringing.includes(openId) && !(openId in answer.mine)) open("");
  if (!openId && (mine ?? ringing[0])) open(mine ?? ringing[0], !mine);
  for (const item of byId("list").querySelectorAll(".item")) item.setAttribute("aria-current", item.dataset.id === openId);
  showAges(answer.now);
  signal(answer);
}

function showConversation(fresh) {
  if (fresh.problem) {
    // The reason why it could not be taken says more.
    if (!isPreview && byId("problem").hidden) say(fresh.problem);
    // The box is not taken from under the dispatcher's hands.
    if (!isWriting()) return open("");
    conversation = null;
    versions.conversation = fresh.version;
    body.classList.remove("is-open");
    showComposer(null);
    return draw();
  }
  const log = byId("log");
  const hasNews = fresh.id !== conversation?.id || fresh.heard !== conversation.heard;
  const follows = hasNews || log.scrollHeight - log.scrollTop - log.clientHeight < 40;
  conversation = fresh;
  versions.conversation = fresh.version;
  isPreview &&= !fresh.isMine;
  body.classList.add("is-open");
  for (const [name, html] of Object.entries(fresh.parts)) merge(byId(name), html);
  showComposer(fresh);
  draw(fresh.areas, fresh.searchArea);
  if (follows) log.scrollTop = log.scrollHeight;
}

// A banner, a longer reply or a turned tablet must not hide the newest SMS.
new ResizeObserver(([{ target }]) => (target.scrollTop = target.scrollHeight)).observe(byId("log"));

function showLoss(alarm) {
  for (const each of document.querySelectorAll(".alarm")) each.hidden = each !== alarm;
  body.classList.toggle("is-lost", Boolean(alarm));
  if (!alarm) return;
  // A dialog would cover the alarm.
  document.querySelector("dialog[open]")?.close();
  signalLoss(alarm.querySelector("b").textContent);
}

// Nothing of the last conversation stays, so that no reply goes to the wrong person.
function open(id, asPreview = false) {
  isPreview = asPreview;
  if (id !== openId) {
    conversation = null;
    pages = 1;
    body.classList.remove("is-open");
    for (const part of ["chat", "templates"]) byId(part).replaceChildren();
    writeTo("");
    showComposer(null);
    setOpenId(id);
    draw();
  }
  refresh();
}

function setOpenId(id) {
  openId = id;
  history.replaceState(null, "", location.pathname + (id && !isPreview ? `#${id}` : ""));
  showReplies({ chat: id });
}

// Opens a conversation to write in. The box takes the very next key, while `claim` asks the node for the
// conversation and returns its id. Replies wait their turn until its draft is read, since each erases it.
async function enter(id, claim, number) {
  open(id);
  writeTo(id, number);
  const turn = inTurn(async () => {
    const claimed = await claim();
    rename(id, claimed);
    if (openId !== id) return;
    setOpenId(claimed);
    // If this fails, the next poll brings the conversation or tells of the loss.
    const answer = await post("poll", { list: versions.list, open: claimed }, POLL_TIMEOUT_MS).catch(() => null);
    if (answer && openId === claimed) showConversation(answer.conversation);
  });
  const mine = (entering = turn.catch(() => {}).then(() => entering === mine && (entering = null)));
  await turn;
}

// The replies that were written before it go first.
async function leave(action, fields) {
  const id = openId;
  await finishSending(id);
  await postInTurn(action, { id, ...fields });
  open("");
}

function ask(id) {
  const dialog = byId(id);
  dialog.querySelector("form").reset();
  say("", dialog.querySelector("[role=alert]"));
  dialog.showModal();
}

const actions = {
  discardReply,
  editReply,
  insert,
  sendAgain,
  useTemplate,
  open: ({ dataset: { id } }) => (id in held ? enter(id, () => id) : open(id)),
  cancel: (button) => button.closest("dialog").close(),
  locate: () => postInTurn("locate", { id: openId }),
  release: () => postInTurn("release", { id: openId }),
  showOlder: () => (pages += 1),
  askWhom: () => ask("beginning"),
  take() {
    const id = conversation && byId("take") ? openId : (ringing[0] ?? document.querySelector(".item.waiting")?.dataset.id);
    if (id && !entering) return enter(id, () => post("take", { id }).then(() => id));
  },
  async askToWhom() {
    merge(byId("choices"), (await post("choices", { id: openId })).html);
    ask("handing");
  },
  askKind() {
    heardWhenAsked = conversation.heard;
    byId("malicious").hidden = true;
    ask("ending");
  },
  async copy(button) {
    getSelection().selectAllChildren(button.previousElementSibling);
    // Without TLS there is no navigator.clipboard.
    await (navigator.clipboard?.writeText(button.dataset.text) ?? document.execCommand("copy"));
    button.textContent = button.dataset.done;
  },
};

const forms = {
  composer: send,
  record() {},
  async beginning(fields) {
    byId("beginning").close();
    try {
      await enter(newId(), async () => (await post("begin", fields)).id, fields.phone);
    } catch (error) {
      if (isWriting()) return say(error.message);
      open("");
      byId("beginning").showModal();
      throw error;
    }
  },
  handing: (fields) => leave("hand", fields),
  ending: (fields) => leave("end", { heard: heardWhenAsked, ...fields }),
};

async function attempt(action, dialog) {
  say("");
  try {
    await action();
    dialog?.close();
  } catch (error) {
    say(error.message, dialog?.querySelector("[role=alert]"));
  }
  refresh();
}

addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (button?.dataset.do) attempt(() => actions[button.dataset.do](button));
  if (button?.dataset.state) attempt(() => postInTurn("state", { state: button.dataset.state }));
});

addEventListener("submit", (event) => {
  const form = event.target;
  const dialog = form.closest("dialog");
  const action = forms[(dialog ?? form).getAttribute("id")];
  if (!action) return;
  event.preventDefault();
  attempt(() => action(Object.fromEntries(new FormData(form))), dialog);
});

addEventListener("keydown", (event) => {
  const press = (id) => conversation && byId(id)?.click();
  const digit = event.altKey && !event.ctrlKey && /^Digit([1-3])$/.exec(event.code)?.[1];
  const shortcuts = { F2: () => attempt(actions.take), F4: focusTemplates, F8: () => press("hand"), F9: () => press("end") };
  const action = digit ? () => press(`insert-${digit}`) : !event.altKey && !event.ctrlKey && shortcuts[event.key];
  if (event.key === "Enter" && event.target.matches("dialog select[size]")) event.target.form.requestSubmit();
  if (!action || document.querySelector("dialog[open]")) return;
  event.preventDefault();
  // A key that needs the conversation waits for it.
  if (entering && event.key !== "F2") entering.then(action);
  else action();
});

addEventListener("replied", refresh);

byId("ending").addEventListener("change", ({ target }) => {
  byId("malicious").hidden = target.form.elements.kind.value !== "MALICIOUS";
});

new Worker(new URL("ticker.js", import.meta.url)).onmessage = poll;
showReplies({ chat: openId });
poll();
