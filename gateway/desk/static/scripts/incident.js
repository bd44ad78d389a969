// Where the incident has got to, and the incidents that are related to it. This is asked for apart from the news.

import { onTick, showAges } from "./clock.js";
import { showDialog } from "./dialogs.js";
import { finishSaving, savedVersions } from "./fields.js";
import { post, postAgainIfLost } from "./gateway.js";
import { keepingTheEnd } from "./log.js";
import { byId, merge } from "./page.js";
import { offerName, setTypes } from "./record.js";

const RETRY_AFTER_MS = 2000;

const ending = byId("ending").querySelector("form");
let conversation = null;
// The node's news has this for all incidents together.
let stamp = "";
// The node has answered this for the open conversation, and was last asked about this state of it.
let known = null;
let asked = "";
let againAt = Infinity;

export function showIncident(shown) {
  if (shown?.id !== conversation?.id) show(null);
  conversation = shown;
  ask();
}

export function hearOfIncidents(latest) {
  stamp = latest;
  ask();
}

// Does something to the incident once the record is saved. Each of these is harmless to repeat.
export async function act(action, fields = {}) {
  const { id } = conversation;
  await finishSaving(id);
  try {
    await postAgainIfLost(action, { id, ...fields });
  } finally {
    askAgain();
  }
}

export async function readOut({ dataset: { delivery } }) {
  merge(byId("to-tell"), (await post("untaken", { delivery })).html);
  showDialog("telling");
}

// Shows in the End dialog what fits the chosen kind.
export function fitEnding() {
  const kind = ending.elements.kind.value;
  byId("malicious").hidden = kind !== "MALICIOUS";
  const mayCancel = Boolean(kind) && kind !== "EMERGENCY";
  offer("cancel-too", mayCancel);
  offer("nobody-goes", kind === "EMERGENCY" && !known?.isTaken);
}

function offer(id, isOffered) {
  if (byId(id)) byId(id).hidden = byId(id).querySelector("input").disabled = !isOffered;
}

function askAgain() {
  [asked, againAt] = ["", Infinity];
  ask();
}

async function ask() {
  if (!conversation) return;
  const { id, isMine, isTraining, areas, parts } = conversation;
  const state = JSON.stringify([id, isMine, isTraining, areas, parts.sender, stamp, savedVersions(id)]);
  if (state === asked) return;
  asked = state;
  try {
    const answer = await post("incident", { id, types: known ? "" : "1" });
    if (state === asked && id === conversation?.id) show(answer);
  } catch {
    // The page's own alarm tells of a lost connection, and a delivery that fails comes with the news.
    againAt = Date.now() + RETRY_AFTER_MS;
  }
}

function show(answer) {
  known = answer;
  if (!answer) asked = "";
  if (answer?.types) setTypes(answer.types);
  keepingTheEnd(() => merge(byId("incident"), answer?.html ?? ""));
  merge(byId("incident-at-end"), answer?.atEnd ?? "");
  byId("pass")?.classList.toggle("primary", !answer?.isSettled);
  offerName(answer?.name ?? "");
  fitEnding();
  showAges();
}

ending.addEventListener("change", fitEnding);
addEventListener("field", ({ detail }) => detail.name !== "draft" && ask());
onTick(() => Date.now() >= againAt && askAgain());
