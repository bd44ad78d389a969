// The reply box, the templates and the record.

import { postInTurn } from "./gateway.js";
import { byId } from "./page.js";
import { hasReplies, keepDraft, newId, queueReply, readdress, removeReply, showReplies } from "./replies.js";

const SAVE_AFTER_MS = 200;

const reply = byId("reply");
const record = byId("record");
const timers = {};
// The conversation that the box writes to, and its phone number.
let id = "";
let number = "";
let template = "";
// The node has said that this dispatcher holds the conversation, so it keeps the draft.
let isMine = false;
// This tab has no draft for the conversation, so the node's is wanted.
let wantsDraft = false;

const chips = () => [...document.querySelectorAll(".chips button:not([hidden])")];
const inBox = () => ({ id, number, text: reply.value, template });

// A draft that the node has not confirmed stays in this tab, for a reload.
const unsaved = {
  get: () => JSON.parse(sessionStorage.getItem(id)),
  set: () => sessionStorage.setItem(id, JSON.stringify({ draft: reply.value, template })),
  remove: () => sessionStorage.removeItem(id),
};

export const isWriting = () => Boolean(id && (reply.value.trim() || hasReplies(id)));

// Gives the box and the focus to a conversation, without waiting for the node. An empty id hides the box.
export function writeTo(to, whom = byId(`open-${to}`)?.querySelector("bdi")?.textContent) {
  if (to !== id) {
    if (!isMine && reply.value.trim()) {
      keepDraft(inBox());
      unsaved.remove();
    }
    [id, number, isMine] = [to, whom, false];
    const kept = unsaved.get();
    [reply.value, template, wantsDraft] = [kept?.draft ?? "", kept?.template ?? "", !kept];
    byId("count").textContent = "";
    byId("send").disabled = !reply.value.trim();
    showReplies({ box: id });
  }
  byId("composer").hidden = !id;
  reply.focus();
}

// Moves what has been written for a conversation to the id that the node has given it.
export function rename(from, to) {
  readdress(from, to);
  if (id !== from) return;
  unsaved.remove();
  id = to;
  showReplies({ box: id });
}

export function showComposer(conversation) {
  const mine = Boolean(conversation?.isMine);
  if (mine && conversation.id !== id) writeTo(conversation.id);
  const isNew = mine && !isMine;
  for (const input of record.querySelectorAll("input")) {
    input.readOnly = !mine;
    if (!mine || isNew) input.value = conversation?.record[input.name] ?? "";
  }
  for (const button of record.querySelectorAll("button")) button.disabled = !mine;
  filterTemplates();
  isMine = mine;
  // A dispatcher who loses the conversation in the middle of a sentence keeps the box.
  byId("composer").hidden = !conversation?.canWrite && !isWriting();
  if (isNew) receiveDraft(conversation);
}

export function send() {
  if (!reply.value.trim()) return;
  queueReply(inBox());
  write("", "");
  reply.focus();
}

// A double click sends it once, because the button keeps its request id until the node has answered.
export function sendAgain({ dataset }) {
  if (!hasReplies(id)) delete dataset.sendsAs;
  queueReply({ id, number, text: dataset.text, request: (dataset.sendsAs ??= newId()) });
  reply.focus();
}

export function editReply({ dataset }) {
  const unsent = removeReply(dataset.request);
  write([reply.value.trimEnd(), unsent.text].filter(Boolean).join(" "), unsent.template || template);
  reply.focus();
}

export function discardReply({ dataset }) {
  removeReply(dataset.request);
  reply.focus();
}

export function useTemplate({ dataset }) {
  const known = (name) => record.querySelector(`[data-parameters~="${name.toLowerCase()}"]`)?.value;
  const text = dataset.text.replace(/\{([\p{L}\p{N}_]+)\}/gu, (whole, name) => known(name) || whole);
  const typed = template ? "" : reply.value.trimEnd();
  write(typed ? `${typed} ${text}` : text, dataset.code);
  reply.focus();
  const gap = /\{[\p{L}\p{N}_]+\}/u.exec(reply.value);
  if (gap) reply.setSelectionRange(gap.index, gap.index + gap[0].length);
}

export function insert({ dataset }) {
  const selection = getSelection();
  const selected = byId("chat").contains(selection.anchorNode) && selection.toString().trim();
  const text = selected || [...document.querySelectorAll("#chat .in p")].at(-1)?.textContent;
  const input = record.elements[dataset.into];
  input.value = [input.value, text].filter(Boolean).join(" ").replace(/\s+/g, " ").slice(0, input.maxLength);
  saveRecord();
}

export const focusTemplates = () => (chips()[0] ?? byId("template-language"))?.focus();

// The node's draft fills the box only if nothing has been typed meanwhile. Otherwise it waits in the chat.
function receiveDraft({ draft, template: code }) {
  if (wantsDraft && draft.trim()) {
    if (isWriting()) keepDraft({ id, number, text: draft, template: code });
    else [reply.value, template] = [draft, code ?? ""];
  }
  wantsDraft = false;
  changed();
}

function write(text, code) {
  reply.value = text;
  template = code;
  changed();
}

function changed() {
  if (!reply.value.trim()) template = "";
  byId("send").disabled = !reply.value.trim();
  unsaved.set();
  if (!isMine) return;
  const [of, text] = [id, reply.value];
  save("draft", { id, text, template }, ({ count }) => {
    if (of !== id || text !== reply.value) return;
    byId("count").textContent = count;
    if (!hasReplies(id)) unsaved.remove();
  });
}

function saveRecord() {
  save("record", { id, ...Object.fromEntries(new FormData(record)) });
}

// It tries again while the node is away, unless something newer has been typed.
function save(action, fields, done) {
  const key = `${action} ${fields.id}`;
  clearTimeout(timers[key]);
  const timer = setTimeout(async () => {
    try {
      const answer = await postInTurn(action, fields);
      done?.(answer);
    } catch (error) {
      if (timers[key] === timer && (error.status === 0 || error.status >= 500)) save(action, fields, done);
    }
  }, SAVE_AFTER_MS);
  timers[key] = timer;
}

function filterTemplates() {
  const [language, label] = [byId("template-language")?.value, byId("template-class")?.value];
  for (const chip of document.querySelectorAll(".chips button")) {
    const { dataset } = chip;
    chip.hidden = dataset.language !== language || Boolean(label && !JSON.parse(dataset.classes).includes(label));
  }
}

// The node erases its draft with each reply, also when that draft is already the next one.
addEventListener("replied", ({ detail }) => detail === id && changed());
reply.addEventListener("input", changed);
reply.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
  event.preventDefault();
  byId("composer").requestSubmit();
});
record.addEventListener("input", saveRecord);
// A click on these buttons must not end the selection that they insert.
record.addEventListener("mousedown", (event) => event.target.closest("button") && event.preventDefault());
byId("templates").addEventListener("change", filterTemplates);
byId("templates").addEventListener("keydown", (event) => {
  const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
  const at = chips().indexOf(event.target);
  if (event.key === "Escape") reply.focus();
  if (!step || at < 0) return;
  event.preventDefault();
  chips()[at + step]?.focus();
});
