// Waits at the node for news, and asks again as soon as it has some.

import { onTick } from "./clock.js";
import { post } from "./gateway.js";

// The node answers after 3 s also if it has nothing new.
const TIMEOUT_MS = 4500;

let page;
let asking = null;
let seen = "";
let waiters = [];

// `question` returns the fields to post. Each request ends in `onAnswer` or `onLoss`, unless it is superseded.
export function followNews({ question, onAnswer, onLoss }) {
  page = { question, onAnswer, onLoss };
  onTick(() => asking ?? ask());
  ask();
}

// Asks anew without waiting, since the question has changed. The promise ends with that request.
export function askAgain() {
  asking?.abort();
  ask({ fresh: 1 });
  return new Promise((resolve) => waiters.push(resolve));
}

async function ask(how = { seen }) {
  const mine = (asking = new AbortController());
  const signal = AbortSignal.any([mine.signal, AbortSignal.timeout(TIMEOUT_MS)]);
  const answer = await post("poll", { ...page.question(), ...how }, signal).catch((error) => error);
  if (mine !== asking) return;
  asking = null;
  seen = answer.seen ?? "";
  for (const resolve of waiters) resolve();
  waiters = [];
  if (answer instanceof Error) return page.onLoss(answer);
  page.onAnswer(answer);
  // A node that cannot wait, and a list that keeps changing in a flood, are asked at the next tick.
  if (!asking && answer.waits && (answer.conversation || !answer.list)) ask();
}
