// Keeps the page's beat, and the ages on it.

const ticker = new Worker(new URL("ticker.js", import.meta.url));
// The node's clock is this many seconds ahead of the browser's.
let ahead = 0;

export const onTick = (listener) => ticker.addEventListener("message", listener);

export function setClock(now) {
  ahead = now - Date.now() / 1000;
  showAges();
}

export function showAges() {
  for (const each of document.querySelectorAll("[data-since]")) {
    const seconds = Math.max(0, Math.floor(Date.now() / 1000 + ahead - each.dataset.since));
    const minutes = Math.floor(seconds / 60);
    const text = minutes >= 120 ? `${Math.floor(minutes / 60)} h` : minutes >= 2 ? `${minutes} min` : `${seconds} s`;
    if (each.textContent !== text) each.textContent = text;
  }
}

onTick(showAges);
