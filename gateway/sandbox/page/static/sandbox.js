// Everything from the server goes into the page as text, never as markup.

const POLL_MS = 500;
const TIMEOUT_MS = 35000;

const $ = (selector, root = document) => root.querySelector(selector);
const sms = $("#sms");
const phone = () => sms.elements.phone.value;

function element(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

async function ask(path, body) {
  const options = body && {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  };
  const reply = await fetch(path, { ...options, signal: AbortSignal.timeout(TIMEOUT_MS) });
  const answer = await reply.json();
  if (!reply.ok) throw new Error(answer.error);
  return answer;
}

// Showing

const lastShown = new Map();

/** Redrawing what has not changed would lose the selection and the scroll position. */
function whenChanged(draw, value) {
  const json = JSON.stringify(value);
  if (lastShown.get(draw) !== json) draw(value);
  lastShown.set(draw, json);
}

function drawChat(list, bubbles) {
  list.replaceChildren(...bubbles.map((bubble) => element(
    "li",
    bubble.incoming ? "incoming" : "outgoing",
    element("p", "", bubble.text),
    element("small", bubble.failed ? "failed" : "", bubble.note),
  )));
  list.scrollTop = list.scrollHeight;
}

function drawScreen(bubbles) {
  drawChat($("#screen"), bubbles);
}

function drawPhones(phones) {
  $("#phones").replaceChildren(...phones.map((number) => new Option(number)));
}

const NOBODY = $("#region").textContent;

function drawDesk(desk) {
  $("#region").textContent = desk ? `${desk.phone} at ${desk.region_name}` : NOBODY;
  $("#session-state").textContent = desk?.state ?? "";
  for (const cell of document.querySelectorAll("[data-source]")) {
    cell.textContent = desk?.locations[cell.dataset.source] ?? "";
  }
  for (const fields of document.querySelectorAll("#dispatcher fieldset")) fields.disabled = !desk;
  drawChat($("#conversation"), desk?.bubbles ?? []);
}

function drawFaults(faults) {
  for (const [name, position] of Object.entries(faults)) {
    const select = $("#faults").elements[name];
    select.value = position;
    select.classList.toggle("on", select.selectedIndex > 0);
  }
}

function drawXml(pre, xml) {
  const lines = (xml || "(nothing came back)").split("\n");
  const marked = (piece, at) => (at % 2 ? element("i", "", piece) : piece);
  pre.replaceChildren(...lines.map((line) => (
    element("div", "", ...line.split(/(<[^<>]*>)/).map(marked))
  )));
}

function messageRow(message) {
  const row = $("#message").content.firstElementChild.cloneNode(true);
  row.className = `${message.pushed ? "pushed" : "called"} ${message.problem ? "failed" : ""}`;
  $("time", row).textContent = new Date(message.at).toLocaleTimeString("en-GB");
  $(".way", row).textContent = message.pushed ? "to dispatch" : "to gateway";
  $("strong", row).textContent = message.name;
  $(".outcome", row).textContent = message.problem ? "not taken" : message.region;
  $(".gist", row).textContent = message.problem || message.summary;
  row.addEventListener("toggle", async () => {
    const { request, response } = await ask(`messages/${message.number}`)
      .catch((error) => ({ request: error.message, response: error.message }));
    drawXml($(".request", row), request);
    drawXml($(".response", row), response);
  }, { once: true });
  return row;
}

let rows = new Map();

/** A row stays the same element, so one that is open stays open. */
function drawMessages(messages) {
  rows = new Map(messages.map((message) => {
    const key = `${message.number} ${message.at}`;
    return [key, rows.get(key) ?? messageRow(message)];
  }));
  $("#messages").replaceChildren(...rows.values());
}

async function poll() {
  try {
    const state = await ask(`state?${new URLSearchParams({ phone: phone() })}`);
    whenChanged(drawScreen, state.screen);
    whenChanged(drawPhones, state.phones);
    whenChanged(drawDesk, state.desk);
    whenChanged(drawFaults, state.faults);
    whenChanged(drawMessages, state.messages);
    $("#offline").hidden = true;
  } catch {
    $("#offline").hidden = false;
  }
  setTimeout(poll, POLL_MS);
}

// Acting

function onSubmit(form, path, bodyOf) {
  const error = $(".error", form.closest(".card"));
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    const values = Object.fromEntries(new FormData(form));
    form.ariaBusy = "true";
    try {
      await ask(path, { ...values, ...bodyOf(values, event.submitter), phone: phone() });
      error.textContent = "";
      if (form.elements.text?.value === values.text && values.text) form.elements.text.value = "";
    } catch (problem) {
      error.textContent = problem.message;
    }
    form.ariaBusy = null;
  });
  form.elements.text?.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
    event.preventDefault();
    form.requestSubmit();
  });
}

onSubmit(sms, "sms", ({ place, aml, aml_https, epos }) => ({
  place: Number(place) || null,
  aml: Boolean(aml),
  aml_https: Boolean(aml_https),
  epos: Boolean(epos),
}));
onSubmit($("#reply"), "reply", () => ({}));
if ($("#session")) {
  onSubmit($("#session"), "session", ({ region }, button) => ({
    operation: button.value,
    region: Number(region),
  }));
}
$("#faults").addEventListener("change", ({ target }) => {
  // If this fails, the next poll puts the switch back.
  ask("fault", { name: target.name, position: target.value })
    .catch(() => lastShown.delete(drawFaults));
});
poll();
