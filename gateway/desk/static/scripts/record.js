// The record beside the chat: what happened, the place, the name, the type and kind, and who goes.

import { fieldOf } from "./fields.js";
import { byId, isPlainEnter, merge, showRival, typeInto } from "./page.js";
import { confirmedPoint } from "./point.js";

const record = byId("record");
const inputs = [...record.querySelectorAll("textarea")];
const lists = [...record.querySelectorAll("select")];
const services = [...record.querySelectorAll("[name=services]")];
let conversation = null;
let offeredName = "";

const fieldFor = (name) => fieldOf(conversation.id, name, byId("heading").querySelector("bdi")?.textContent);

export function showRecord(shown) {
  conversation = shown;
  for (const each of record.querySelectorAll("button, select, input")) each.disabled = !shown?.isMine;
  showValues();
}

export function setTypes(html) {
  merge(record.elements.type, html);
  showValues();
}

// The register, or the number's last incident, has this name. It goes into the record only if the dispatcher says so.
export function offerName(name) {
  offeredName = name;
  showValues();
}

export function takeName() {
  typeInto(record.elements.name, offeredName);
  byId("reply").focus();
}

export const chosen = (name) => record.elements[name].value;

// Returns what the record has for a template's parameter. The place is the confirmed point, and the note on it.
export function recorded(parameter) {
  const input = record.querySelector(`[data-parameters~="${parameter.toLowerCase()}"]`);
  return [input?.name === "place" && confirmedPoint()?.label, input?.value].filter(Boolean).join(", ");
}

// Replaces a field by the selected text, or else by the offered name or the last SMS. Ctrl+Z in the field undoes that.
export function insert({ dataset }) {
  const selection = getSelection();
  const selected = byId("chat").contains(selection.anchorNode) && selection.toString().trim();
  if (!selected && dataset.into === "name" && !byId("offered-name").hidden) return takeName();
  const text = selected || [...document.querySelectorAll("#chat .in p")].at(-1)?.textContent;
  if (!text) return;
  const input = record.elements[dataset.into];
  input.select();
  typeInto(input, text.replace(/\s+/g, " "));
  byId("reply").focus();
}

export const keepMine = ({ dataset }) => fieldFor(dataset.name).keepMine();
export const takeTheirs = ({ dataset }) => fieldFor(dataset.name).takeTheirs();

function showValues() {
  inputs.forEach(showInput);
  lists.forEach(showList);
  const going = services.length ? valueOf("services").split(" ") : [];
  for (const box of services) box.checked = going.includes(box.value);
  byId("offered-name").hidden = !offeredName || Boolean(record.elements.name.value);
  byId("offered-name").lastElementChild.textContent = offeredName;
  dispatchEvent(new Event("record"));
}

// Returns the value to show, and shows what another tab has saved in its place.
function valueOf(name) {
  const field = conversation && fieldFor(name);
  showRival(name, field?.rival?.value);
  const isOwn = field && (field.isDirty || (conversation.isMine && field.latest));
  return isOwn ? field.value : (conversation?.record[name] ?? "");
}

function showList(list) {
  const value = valueOf(list.name);
  // The agency may have taken a type off its list since it was chosen.
  if (value && ![...list.options].some((each) => each.value === value)) list.add(new Option(value.trim().replace("\t", " / "), value));
  if (list.value !== value) list.value = value;
}

function showInput(input) {
  const value = valueOf(input.name);
  if (input.value !== value) input.value = value;
  input.readOnly = !conversation?.isMine;
  // The field grows with its text.
  input.style.height = "";
  if (value) input.style.height = `${input.scrollHeight + 2}px`;
}

addEventListener("field", ({ detail }) => detail.name !== "draft" && showValues());
record.addEventListener("input", ({ target }) => {
  const ticked = services.filter((each) => each.checked).map((each) => each.value);
  fieldFor(target.name).type(services.includes(target) ? ticked.join(" ") : target.value);
});
record.addEventListener("keydown", (event) => {
  if (!isPlainEnter(event) || event.target.matches("button")) return;
  event.preventDefault();
  byId("reply").focus();
});
// A click on these buttons must not end the selection that they insert.
record.addEventListener("mousedown", (event) => event.target.closest("button") && event.preventDefault());
