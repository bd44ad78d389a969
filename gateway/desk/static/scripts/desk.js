// The desk: passes on what the dispatcher does. view.js shows what comes of it.

import { discardReply, editReply, isWriting, keepUnsent, send, sendAgain } from "./composer.js";
import { sayIn, search, showDialog, showGroup, showListing, steer } from "./dialogs.js";
import { finishSaving } from "./fields.js";
import { post, postAgainIfLost, postInTurn } from "./gateway.js";
import { act, fitEnding, readOut } from "./incident.js";
import { shortcutOf } from "./keys.js";
import { onMapClick } from "./map.js";
import { byId, merge, openDialog, say } from "./page.js";
import { confirmedPoint, dropPoint, setPoint } from "./point.js";
import { chosen, insert, keepMine, takeName, takeTheirs } from "./record.js";
import { finishSending, newId } from "./replies.js";
import { fillGaps, focusTemplates, useTemplate } from "./templates.js";
import { showUnread } from "./unread.js";
import { conversation, enter, held, open, openId, readAgain, ringing, showOlder, start } from "./view.js";
import { clearFinder, focusFinder } from "./whereabouts.js";

// This promise is set while the reply box is open for a conversation that has yet to come.
let entering = null;
// The dispatcher had seen this of the conversation when they asked to end it.
let seenAtEnd = {};

function begin(...how) {
  const entered = enter(...how);
  const mine = (entering = entered.catch(() => {}).then(() => entering === mine && (entering = null)));
  return entered;
}

// What was written before it goes first.
async function leave(action, fields) {
  const id = openId;
  await Promise.all([finishSending(id), finishSaving(id)]);
  await postInTurn(action, { id, ...fields });
  if (action === "end") keepUnsent(id);
  open("");
}

function takePoint(place) {
  if (!setPoint(place)) throw new Error(document.body.dataset.notMine);
  clearFinder();
  fillGaps();
}

// A button names one of these in `data-do`.
const actions = {
  discardReply,
  dropPoint,
  editReply,
  insert,
  keepMine,
  readOut,
  sendAgain,
  showGroup,
  showOlder,
  showUnread,
  steer,
  takeName,
  takeTheirs,
  useTemplate,
  open: ({ dataset: { id } }) => (id in held ? begin(id, () => id) : open(id)),
  cancel: (button) => button.closest("dialog").close(),
  locate: ({ dataset }) => postInTurn("locate", { id: openId, source: dataset.source ?? "DLOC" }).then(readAgain),
  makeReal: () => postInTurn("real", { id: openId }).then(readAgain),
  release: () => postInTurn("release", { id: openId }).then(readAgain),
  setState: ({ dataset }) => postInTurn("state", { state: dataset.state }).then(readAgain),
  takePoint: ({ dataset }) => takePoint(dataset),
  passOn: () => act("pass"),
  joinIncident: ({ dataset: { incident } }) => act("join", { incident }).then(() => byId("reply").focus()),
  leaveIncident: () => act("leave").then(() => byId("reply").focus()),
  askToCancel: () => showDialog("cancelling"),
  textCaller: ({ dataset: { phone } }) => begin(newId(), async () => (await post("begin", { phone })).id, phone),
  askWhom: () => showDialog("beginning"),
  showFlood: () => showListing("flood"),
  showOffenders: () => showListing("offenders"),
  take() {
    const id = conversation && byId("take") ? openId : (ringing[0] ?? document.querySelector(".item.waiting")?.dataset.id);
    if (id && !entering) return begin(id, () => postAgainIfLost("take", { id }).then(() => id));
  },
  async askToWhom() {
    merge(byId("choices"), (await post("choices", { id: openId })).html);
    byId("record-stays").hidden = true;
    showDialog("handing");
  },
  askKind() {
    if (showUnread()) throw new Error(document.body.dataset.unread);
    const [heard, lost = "", regions = ""] = conversation.news ?? [conversation.heard];
    seenAtEnd = { heard, lost, regions };
    const { elements } = showDialog("ending").querySelector("form");
    elements.kind.value = chosen("kind");
    [...elements.kind].find((each) => each.checked)?.focus();
    fitEnding();
  },
  async copy(button) {
    getSelection().selectAllChildren(button.previousElementSibling);
    // Without TLS there is no navigator.clipboard.
    await (navigator.clipboard?.writeText(button.dataset.text) ?? document.execCommand("copy"));
    button.textContent = button.dataset.done;
  },
};

// These dialogs close when they have done their job.
const questions = {
  async beginning(fields) {
    byId("beginning").close();
    try {
      await begin(newId(), async () => (await post("begin", fields)).id, fields.phone);
    } catch (error) {
      if (isWriting()) return say(error.message);
      open("");
      byId("beginning").showModal();
      throw error;
    }
  },
  cancelling: () => act("cancel"),
  telling: (fields) => postAgainIfLost("told", fields).then(readAgain),
  handing: (fields) => leave("hand", fields),
  ending: (fields) => leave("end", { ...seenAtEnd, ...fields }),
};

const press = (id) => () => conversation && byId(id)?.click();
const shortcuts = {
  F1: () => byId("record-type").focus(),
  F2: () => attempt(actions.take),
  F3: focusFinder,
  F4: focusTemplates,
  F6: press("pass"),
  F7: () => byId("suggested").querySelector("button")?.click(),
  F8: press("hand"),
  F9: press("end"),
  F10: press("real"),
  "Alt+1": press("insert-1"),
  "Alt+2": press("insert-2"),
  "Alt+3": press("insert-3"),
  "Alt+4": press("service-HZS"),
  "Alt+5": press("service-ZZS"),
  "Alt+6": press("service-PCR"),
  // This only goes to the first offer, so that no slip joins two emergencies.
  "Alt+7": () => byId("incident").querySelector(".related button")?.focus(),
  "Alt+8": () => byId("untaken").querySelector("button")?.click(),
  "Alt+9": () => document.querySelector(".voice-call button:has(kbd)")?.click(),
};

// Runs an action, and shows its error where the dispatcher is looking. Returns whether it went well.
async function attempt(action) {
  say("");
  if (openDialog()) sayIn(openDialog(), "");
  try {
    await action();
    return true;
  } catch (error) {
    if (openDialog()) sayIn(openDialog(), error.message);
    else say(error.message);
    readAgain();
    return false;
  }
}

async function answer(dialog, form) {
  if (form.ariaBusy) return;
  form.ariaBusy = "true";
  if (await attempt(() => questions[dialog.id](Object.fromEntries(new FormData(form))))) dialog.close();
  form.ariaBusy = null;
}

addEventListener("click", ({ target }) => {
  const button = target.closest("button[data-do]");
  if (button) attempt(() => actions[button.dataset.do](button));
});

addEventListener("submit", (event) => {
  const form = event.target;
  const dialog = form.closest("dialog");
  if (form.method === "post") return;
  event.preventDefault();
  if (!dialog) attempt(send);
  else if (dialog.id in questions) answer(dialog, form);
  else attempt(() => search(dialog));
});

addEventListener("keydown", (event) => {
  const action = shortcuts[shortcutOf(event)];
  if (!action || openDialog()) return;
  event.preventDefault();
  // A key that needs the conversation waits for it.
  if (entering && event.key !== "F2") entering.then(action);
  else action();
});

// A stray click must not move a confirmed point, so the map then asks first.
onMapClick((place, askFirst) => {
  if (conversation?.isMine && confirmedPoint()) askFirst(() => takePoint(place));
  else if (conversation?.isMine) takePoint(place);
});

byId("broken").hidden = true;
start();

// The workstation has opened this page for a substitute call.
const popped = document.body.dataset.take;
if (popped) attempt(() => begin(popped, async () => (await postAgainIfLost("take", { id: popped, popped: "1" })).id));
