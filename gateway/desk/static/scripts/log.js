// Keeps the newest SMS in view, unless the dispatcher has scrolled up to read.

import { byId } from "./page.js";

const log = byId("log");
let wasAtEnd = true;

export function scrollToEnd() {
  wasAtEnd = true;
  log.scrollTop = log.scrollHeight;
}

export function keepingTheEnd(change) {
  change();
  if (wasAtEnd) scrollToEnd();
}

log.addEventListener("scroll", () => (wasAtEnd = log.scrollHeight - log.scrollTop - log.clientHeight < 40));
// A banner, a longer reply or a turned tablet must not hide the newest SMS.
new ResizeObserver(() => wasAtEnd && scrollToEnd()).observe(log);
