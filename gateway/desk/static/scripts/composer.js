// The reply box. Nothing locks it, or changes it under the dispatcher's hands.

import { fieldOf, readdressFields } from "./fields.js";
import { byId, isPlainEnter, typeInto } from "./page.js";
import { hasReplies, keepDraft, queueReply, readdressReplies, removeReply, showReplies } from "./replies.js";

const box = byId("reply");
// This is the draft of the conversation that the box writes to.
let draft = null;

const inBox = () => ({ id: draft.id, number: draft.number, text: draft.value, template: draft.template });

export const isWriting = () => Boolean(draft && (draft.value.trim() || hasReplies(draft.id)));

// Gives the box and the focus to a conversation, without waiting for the node. An empty id hides the box.
export function writeTo(id, number = byId(`open-${id}`)?.querySelector("bdi")?.textContent) {
  draft = id ? fieldOf(id, "draft", number) : null;
  showReplies({ box: id });
  showDraft();
  byId("composer").hidden = !id;
  box.focus();
}

// Moves what has been written for a conversation to the id that the node has given it.
export function readdress(from, to) {
  readdressReplies(from, to);
  readdressFields(from, to);
  showReplies({ box: draft?.id ?? "" });
}

export function showComposer(conversation) {
  if (conversation?.isMine && conversation.id !== draft?.id) writeTo(conversation.id);
  // A dispatcher who loses the conversation in the middle of a sentence keeps the box.
  byId("composer").hidden = !conversation?.canWrite && !isWriting();
}

export function send() {
  if (!draft.value.trim()) return;
  queueReply(inBox());
  draft.type("");
  box.focus();
}

// The request id comes from the failed reply, so a double click or another tab sends it once.
export function sendAgain(button) {
  queueReply({ id: draft.id, number: draft.number, text: button.dataset.text, request: button.id });
  box.focus();
}

export function editReply({ dataset }) {
  const unsent = removeReply(dataset.request);
  if (unsent) append(unsent.text, unsent.template);
}

export function discardReply({ dataset }) {
  removeReply(dataset.request);
  box.focus();
}

// Adds a text after what is in the box.
export function append(text, template) {
  box.setSelectionRange(box.value.length, box.value.length);
  // The limit would cut it off in silence. The node refuses a reply that is too long, and says so.
  const limit = box.maxLength;
  box.removeAttribute("maxlength");
  typeInto(box, /\S$/.test(box.value) ? ` ${text}` : text);
  box.maxLength = limit;
  draft.type(box.value, template || draft.template);
}

// The node forgets the draft of a conversation that ends, so the page keeps it.
export function keepUnsent(id) {
  const { number, value, template, isDirty } = fieldOf(id, "draft");
  if (!isDirty) keepDraft({ id, number, text: value, template });
}

function showDraft() {
  const value = draft?.value ?? "";
  if (box.value !== value) box.value = value;
  byId("send").disabled = !value.trim();
  if (!draft?.isDirty || !value) byId("count").textContent = (value && draft.latest?.count) || "";
}

// Another tab or a colleague has saved a draft. Whoever is typing keeps the box, and gets that one in the chat.
function settleRival(field) {
  if (field.isUnderHands || field.version === null) {
    keepDraft({ id: field.id, number: field.number, text: field.rival.value, template: field.rival.template });
    field.keepMine();
  } else if (!field.value) field.takeTheirs();
}

addEventListener("field", ({ detail: field }) => {
  if (field.name === "draft" && field.rival) settleRival(field);
  if (field === draft) showDraft();
});
box.addEventListener("input", () => draft.type(box.value, box.value.trim() ? draft.template : ""));
// Whoever turns to an empty box is about to type, so another tab's late draft must not fill it.
const touch = () => box.value || draft?.touch();
box.addEventListener("pointerdown", touch);
addEventListener("focus", touch);
box.addEventListener("keydown", (event) => {
  if (!isPlainEnter(event)) return;
  event.preventDefault();
  byId("composer").requestSubmit();
});
