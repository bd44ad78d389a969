// Knows which news in the chat has been on the screen, and points at what has not.
//
// The node stamps each line that is news. A stamp changes with the line, as when a late part fills it in.

import { onTick } from "./clock.js";
import { byId, openDialog } from "./page.js";

// For each conversation, this has the stamps that were seen, and the node's counts when all were.
const read = JSON.parse(sessionStorage.getItem("read")) ?? {};
let shown = null;

const newsLines = () => [...byId("chat").querySelectorAll("[data-news]")];
const unreadLines = () => (shown ? newsLines().filter((line) => !read[shown.id].stamps.includes(line.dataset.news)) : []);

// Call it when the chat has been drawn. At first sight, what stands above the last answer counts as read.
export function watchChat(conversation) {
  shown = conversation;
  if (shown && !read[shown.id]) {
    const answer = [...byId("chat").querySelectorAll(".out:not(.automatic, .lost)")].at(-1);
    const answered = newsLines().filter((line) => answer && line.compareDocumentPosition(answer) & Node.DOCUMENT_POSITION_FOLLOWING);
    read[shown.id] = { stamps: answered.map((line) => line.dataset.news), counts: [] };
  }
  look();
}

// Marks in the list the dispatcher's conversations that have news, and forgets those that have left.
export function markUnread(mine) {
  for (const id of Object.keys(read)) if (!(id in mine) && id !== shown?.id) delete read[id];
  for (const [id, [, , , , counts = []]] of Object.entries(mine)) {
    const isUnread = counts.some((count, at) => count > (read[id]?.counts[at] ?? 0));
    byId(`open-${id}`)?.classList.toggle("unread", isUnread);
  }
}

// Scrolls to the first unread line, and returns whether there was one.
export function showUnread() {
  look();
  const [line] = unreadLines();
  line?.scrollIntoView({ block: "center" });
  return Boolean(line);
}

function look() {
  const box = byId("log").getBoundingClientRect();
  const isInView = ({ top, bottom }) => bottom <= box.bottom + 20 && (top >= box.top - 20 || bottom - top > box.height / 2) && bottom > box.top;
  for (const line of document.hidden || openDialog() ? [] : unreadLines()) {
    if (!isInView(line.getBoundingClientRect())) continue;
    read[shown.id].stamps.push(line.dataset.news);
    line.classList.add("fresh");
  }
  const left = unreadLines();
  if (shown?.news && !left.length) read[shown.id].counts = shown.news;
  sessionStorage.setItem("read", JSON.stringify(read));
  byId("unread").hidden = !left.length;
  if (left.length) byId("unread").lastElementChild.textContent = `${left.length} ${left[0].getBoundingClientRect().top < box.top ? "↑" : "↓"}`;
}

byId("log").addEventListener("scroll", look);
onTick(look);
