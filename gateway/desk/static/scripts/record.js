// The short record beside the chat: what happened, the place and the name.

import { fieldOf } from "./fields.js";
import { byId, isPlainEnter, showRival, typeInto } from "./page.js";
import { confirmedPoint } from "./point.js";

const record = byId("record");
const inputs = [...record.querySelectorAll("textarea")];
let conversation = null;

const fieldFor = (name) => fieldOf(conversation.id, name, byId("heading").querySelector("bdi")?.textContent);

export function showRecord(shown) {
  conversation = shown;
  for (const button of record.querySelectorAll("button")) button.disabled = !shown?.isMine;
  inputs.forEach(showInput);
}

// Returns what the record has for a template's parameter. The place is the confirmed point, and the note on it.
export function recorded(parameter) {
  const input = record.querySelector(`[data-parameters~="${parameter.toLowerCase()}"]`);
  return [input?.name === "place" && confirmedPoint()?.label, input?.value].filter(Boolean).join(", ");
}

// Replaces a field by the selected text, or else by the last SMS. Ctrl+Z in the field undoes that.
export function insert({ dataset }) {
  const selection = getSelection();
  const selected = byId("chat").contains(selection.anchorNode) && selection.toString().trim();
  const text = selected || [...document.querySelectorAll("#chat .in p")].at(-1)?.textContent;
  if (!text) return;
  const input = record.elements[dataset.into];
  input.select();
  typeInto(input, text.replace(/\s+/g, " "));
  byId("reply").focus();
}

export const keepMine = ({ dataset }) => fieldFor(dataset.name).keepMine();
export const takeTheirs = ({ dataset }) => fieldFor(dataset.name).takeTheirs();

function showInput(input) {
  const field = conversation && fieldFor(input.name);
  const isOwn = field && (field.isDirty || (conversation.isMine && field.latest));
  const value = isOwn ? field.value : (conversation?.record[input.name] ?? "");
  if (input.value !== value) input.value = value;
  input.readOnly = !conversation?.isMine;
  showRival(input.name, field?.rival?.value);
  // The field grows with its text.
  input.style.height = "";
  if (value) input.style.height = `${input.scrollHeight + 2}px`;
}

addEventListener("field", ({ detail }) => detail.name !== "draft" && inputs.forEach(showInput));
record.addEventListener("input", ({ target }) => fieldFor(target.name).type(target.value));
record.addEventListener("keydown", (event) => {
  if (!isPlainEnter(event) || !inputs.includes(event.target)) return;
  event.preventDefault();
  byId("reply").focus();
});
// A click on these buttons must not end the selection that they insert.
record.addEventListener("mousedown", (event) => event.target.closest("button") && event.preventDefault());
