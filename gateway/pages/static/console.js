// Refreshes a page whose <main> has data-live, asks before a form that has data-confirm, prints,
// and warns before the login ends.

const REFRESH_MS = 3000;
const TIMEOUT_MS = 15000;

async function refresh() {
  const options = { headers: { "X-Refresh": "1" }, signal: AbortSignal.timeout(TIMEOUT_MS) };
  const response = await fetch(location.href, options);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const fresh = page.querySelector("main");
  if (!fresh) throw new Error("a proxy answered in place of the node");
  const main = document.querySelector("main");
  if (isDatabaseDown(main) && !isDatabaseDown(fresh)) return location.reload();
  if (response.redirected) return location.assign(response.url);
  for (const details of main.querySelectorAll("details[id]")) {
    page.getElementById(details.id)?.toggleAttribute("open", details.open);
  }
  const controls = (root) => [...root.querySelectorAll("a, button, summary")];
  const focused = controls(main).findIndex((each) => each === document.activeElement);
  const label = document.activeElement.textContent;
  document.title = page.title;
  main.replaceChildren(...fresh.childNodes);
  const successor = controls(main)[focused];
  if (successor?.textContent === label) successor.focus({ preventScroll: true });
}

function isDatabaseDown(main) {
  return main.querySelector("[data-database-down]") !== null;
}

async function keepFresh() {
  const stale = document.getElementById("stale");
  try {
    await refresh();
    stale.hidden = true;
  } catch {
    stale.hidden = false;
  }
  setTimeout(keepFresh, REFRESH_MS);
}

if (document.querySelector("main[data-live]")) setTimeout(keepFresh, REFRESH_MS);

const loginEnds = document.getElementById("login-ends");
// A longer delay would overflow, and so end at once.
if (loginEnds) setTimeout(() => (loginEnds.hidden = false), Math.min(loginEnds.dataset.in * 1000, 2 ** 31 - 1));

// Back and reload would otherwise ask to post a refused form again, or end in the browser's error page.
const { address } = document.documentElement.dataset;
if (address) history.replaceState(null, "", address);

document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
  if ("print" in event.target.dataset) {
    event.preventDefault();
    print();
  }
});
