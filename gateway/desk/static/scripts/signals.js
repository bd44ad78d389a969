// Sounds, notifications, alarms and the tab's title. None holds a text or a number.

import { onTick } from "./clock.js";
import { byId } from "./page.js";
import { audio, sound } from "./tones.js";

const PAUSE_MS = { ring: 2000, sms: 0, warning: 0, lost: 10000, untaken: 10000 };

const title = document.title;
const playedAt = {};
// The node says which sound the region has chosen for each signal.
let chosen = { ring: "trill", sms: "beep", warning: "triple", lost: "fall" };
let ringing = [];
let known = {};
let alarm = null;

export const canSound = () => audio.state === "running";
export const onSoundChange = (listener) => audio.addEventListener("statechange", listener);

export function play(name) {
  if (!canSound() || Date.now() - playedAt[name] < PAUSE_MS[name]) return;
  playedAt[name] = Date.now();
  sound(chosen[name] ?? chosen.warning);
}

export function signal(answer) {
  chosen = answer.sounds ?? chosen;
  if (answer.ringing.some((id) => !ringing.includes(id))) notify();
  ringing = answer.ringing;
  for (const [id, now] of Object.entries(answer.mine)) {
    const name = signalOf(known[id] ?? [now[0], null, false, false, now[4]], now);
    if (name) play(name);
  }
  known = answer.mine;
  keepSignalling();
}

// Shows the alarm with this id across the page, or none.
export function raiseAlarm(id) {
  alarm = id && byId(id);
  for (const each of document.querySelectorAll(".alarm")) each.hidden = each !== alarm;
  document.body.classList.toggle("is-lost", Boolean(alarm));
  keepSignalling();
}

function signalOf([heardBefore, watchdogBefore, , wasShared, countsBefore], [heard, watchdog, , isShared, counts]) {
  const hasBadNews = counts?.some((count, at) => at > 0 && count > countsBefore?.[at]);
  if (hasBadNews || (watchdog && watchdog !== watchdogBefore) || (isShared && !wasShared)) return "warning";
  return heard > heardBefore && "sms";
}

function keepSignalling() {
  const ring = ringing.length ? `(${ringing.length}) ${document.body.dataset.ringing}` : title;
  const untaken = byId("untaken").firstElementChild;
  const worst = alarm || (ringing.length ? null : untaken);
  const wanted = worst ? `✕ ${worst.querySelector("b").textContent}` : ring;
  if (document.title !== wanted) document.title = wanted;
  if (alarm || ringing.length) play(alarm ? "lost" : "ring");
  if (untaken && !alarm) play("untaken");
}

function notify() {
  if (window.Notification?.permission !== "granted") return;
  try {
    new Notification(document.body.dataset.ringing, { tag: "ringing", renotify: true }).onclick = () => window.focus();
  } catch {
    // Android lets only a service worker notify. The sound and the title remain.
  }
}

onTick(() => {
  byId("muted").hidden = canSound();
  document.body.classList.toggle("is-muted", !canSound());
  keepSignalling();
});
// A browser allows both only after a key or a click.
for (const gesture of ["keydown", "click"]) {
  addEventListener(gesture, () => audio.resume());
  addEventListener(gesture, () => window.Notification?.requestPermission(), { once: true });
}
