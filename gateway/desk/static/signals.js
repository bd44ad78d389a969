// Sounds, notifications and the tab's title. None holds a text or a number.

import { byId } from "./page.js";

const TONES = { ring: [880, 660, 880, 660], sms: [990], warning: [440, 440, 440], lost: [330, 220] };
const PAUSE_MS = { ring: 2000, sms: 0, warning: 0, lost: 10000 };
const BEEP_SECONDS = 0.16;

const title = document.title;
const audio = new AudioContext();
const playedAt = {};
let notified = new Set();
let known = {};

export function play(name) {
  if (audio.state !== "running" || Date.now() - playedAt[name] < PAUSE_MS[name]) return;
  playedAt[name] = Date.now();
  TONES[name].forEach((frequency, at) => {
    const start = audio.currentTime + at * BEEP_SECONDS * 1.3;
    const tone = new OscillatorNode(audio, { frequency, type: "triangle" });
    tone.connect(new GainNode(audio, { gain: 0.4 })).connect(audio.destination);
    tone.start(start);
    tone.stop(start + BEEP_SECONDS);
  });
}

export function signal({ ringing, mine }) {
  const words = document.body.dataset.ringing;
  byId("unmute").hidden = audio.state === "running";
  document.title = ringing.length ? `(${ringing.length}) ${words}` : title;
  if (ringing.length) play("ring");
  if (ringing.some((id) => !notified.has(id)) && window.Notification?.permission === "granted") {
    new Notification(words, { tag: "ringing", renotify: true }).onclick = () => window.focus();
  }
  notified = new Set(ringing);
  for (const [id, [heard, watchdog, hasFailed, isShared]] of Object.entries(mine)) {
    const [heardBefore, watchdogBefore, hadFailed, wasShared] = known[id] ?? [heard];
    if ((watchdog && watchdog !== watchdogBefore) || (hasFailed && !hadFailed) || (isShared && !wasShared)) play("warning");
    else if (heard > heardBefore) play("sms");
  }
  known = mine;
}

export function signalLoss(words) {
  document.title = `✕ ${words}`;
  play("lost");
}

// A browser allows both only after a key or a click.
for (const gesture of ["keydown", "click"]) {
  addEventListener(gesture, () => audio.resume());
  addEventListener(gesture, () => window.Notification?.requestPermission(), { once: true });
}
