// The reply box, the templates and the record.

import { postInTurn } from "./gateway.js";
import { byId, say } from "./page.js";

const SAVE_AFTER_MS = 200;

const reply = byId("reply");
const record = byId("record");
const timers = {};
let id = null;
let template = "";
// The same for each try of one text, so that a repeat sends nothing more.
let request = null;
let isSending = false;

const newRequest = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
const chips = () => [...document.querySelectorAll(".chips button:not([hidden])")];

// What the node has not confirmed stays in this tab, for a reload.
const unsaved = {
  get: () => JSON.parse(sessionStorage.getItem(id)),
  set: () => sessionStorage.setItem(id, JSON.stringify({ draft: reply.value, template, request })),
};

export function showComposer(conversation) {
  const mine = conversation?.isMine ? conversation.id : null;
  byId("composer").hidden = !conversation?.canWrite;
  for (const input of record.querySelectorAll("input")) {
    input.readOnly = !mine;
    if (!mine || mine !== id) input.value = conversation?.record[input.name] ?? "";
  }
  for (const button of record.querySelectorAll("button")) button.disabled = !mine;
  filterTemplates();
  if (mine === id) return;
  id = mine;
  if (!mine) return;
  const kept = unsaved.get() ?? conversation;
  write(kept.draft, kept.template ?? "", kept.request);
  reply.focus();
}

export async function send() {
  if (!reply.value.trim() || isSending) return;
  const [to, text] = [id, reply.value];
  clearTimeout(timers[`draft ${id}`]);
  request ??= newRequest();
  unsaved.set();
  isSending = reply.readOnly = true;
  try {
    await postInTurn("send", { id, text, template, request });
    sessionStorage.removeItem(to);
    if (to === id) write("", "");
  } finally {
    isSending = reply.readOnly = false;
  }
}

export async function sendAgain({ dataset }) {
  await postInTurn("send", { id, text: dataset.text, request: (dataset.request ??= newRequest()) });
  delete dataset.request;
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

function write(text, code, pending = null) {
  reply.value = text;
  template = code;
  changed(pending);
}

function changed(pending = null) {
  request = pending;
  if (!reply.value.trim()) template = "";
  byId("send").disabled = !reply.value.trim();
  unsaved.set();
  const [of, text] = [id, reply.value];
  save("draft", { id, text, template }, ({ count }) => {
    if (of !== id || text !== reply.value) return;
    byId("count").textContent = count;
    if (!request) sessionStorage.removeItem(id);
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

reply.addEventListener("input", () => {
  say("");
  changed();
});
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
