// The dialogs, and the lists that some of them search in.

import { showAges } from "./clock.js";
import { post } from "./gateway.js";
import { byId, isPlainEnter, merge, say } from "./page.js";

const SEARCH_AFTER_MS = 300;

let searches = 0;
let searchTimer;

export const sayIn = (dialog, text) => say(text, dialog.querySelector("[role=alert]"));

export function showDialog(id) {
  const dialog = byId(id);
  dialog.querySelector("form").reset();
  sayIn(dialog, "");
  dialog.showModal();
  return dialog;
}

export function showListing(id) {
  byId(id).querySelector(".found").replaceChildren();
  return search(showDialog(id));
}

// The dialog's id names the post. Only the answer to the newest search is shown.
export async function search(dialog) {
  const mine = (searches += 1);
  const assignee = byId("assignee")?.value;
  const { html } = await post(dialog.id, Object.fromEntries(new FormData(dialog.querySelector("form"))));
  if (mine !== searches) return;
  merge(dialog.querySelector(".found"), html);
  // If the chosen colleague has left, this chooses nobody rather than somebody else.
  if (assignee && byId("assignee")) byId("assignee").value = assignee;
  showAges();
}

export function showGroup({ dataset }) {
  const { words, grouped } = byId("flood").querySelector("form").elements;
  [words.value, grouped.checked] = [dataset.words, false];
  return search(byId("flood"));
}

// Puts a waiting sender first, releases them or assigns them.
export async function steer({ dataset: { action, id } }) {
  try {
    await post(action, { id, to: byId("assignee")?.value ?? "" });
  } finally {
    await search(byId("flood"));
  }
}

for (const form of document.querySelectorAll("dialog.listing form")) {
  form.addEventListener("input", ({ target }) => {
    clearTimeout(searchTimer);
    if (target.name) searchTimer = setTimeout(() => form.requestSubmit(), SEARCH_AFTER_MS);
  });
}

// Some browsers submit a list's form on Enter, and others do not.
addEventListener("keydown", (event) => {
  if (!isPlainEnter(event) || !event.target.matches("dialog select[size]")) return;
  event.preventDefault();
  event.target.form.requestSubmit();
});

byId("handing").addEventListener("change", ({ target }) => {
  byId("record-stays").hidden = !target.selectedOptions[0]?.hasAttribute("data-record-stays");
});
