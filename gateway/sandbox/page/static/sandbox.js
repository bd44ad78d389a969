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

/** Writing the same text again would end a selection in it. */
function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Changes a chat in place. It follows the newest SMS unless the reader has scrolled up. */
function drawChat(list, bubbles) {
  const wasAtEnd = list.scrollHeight - list.scrollTop - list.clientHeight < 20;
  const isOfAnother = list.dataset.phone !== phone();
  list.dataset.phone = phone();
  while (list.children.length > bubbles.length) list.lastChild.remove();
  bubbles.forEach((bubble, at) => {
    const item = list.children[at]
      ?? list.appendChild(element("li", "", element("p", ""), element("small", "")));
    item.className = bubble.incoming ? "incoming" : "outgoing";
    setText($("p", item), bubble.text);
    setText($("small", item), bubble.note);
    $("small", item).className = bubble.failed ? "failed" : "";
  });
  if (wasAtEnd || isOfAnother) list.scrollTop = list.scrollHeight;
}

function drawScreen(bubbles) {
  drawChat($("#screen"), bubbles);
}

function drawPhones(phones) {
  $("#phones").replaceChildren(...phones.map((number) => new Option(number)));
}

const NOBODY = $("#region").textContent;

function drawDesk(desk) {
  setText($("#region"), desk ? `${desk.phone} at ${desk.region_name}` : NOBODY);
  setText($("#session-state"), desk?.state ?? "");
  for (const cell of document.querySelectorAll("[data-source]")) {
    setText(cell, desk?.locations[cell.dataset.source] ?? "");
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
  $(".whose", row).textContent = message.phone ?? "";
  $(".summary", row).textContent = message.summary;
  $(".problem", row).textContent = message.problem;
  row.addEventListener("toggle", async () => {
    if (!message.has_envelopes) {
      drawXml($(".request", row), "(nothing was sent)");
      drawXml($(".response", row), "");
      return;
    }
    const { request, response } = await ask(`messages/${message.number}`)
      .catch((error) => ({ request: error.message, response: error.message }));
    drawXml($(".request", row), request);
    drawXml($(".response", row), response);
  }, { once: true });
  return row;
}

/** Returns the row that must not move: an open one in view, or the top one of a scrolled list. */
function rowBeingRead(list) {
  const { top, bottom } = list.getBoundingClientRect();
  const inView = [...list.children].filter((row) => {
    const box = row.getBoundingClientRect();
    return box.bottom > top && box.top < bottom;
  });
  return inView.find((row) => row.open) ?? (list.scrollTop > 0 ? inView[0] : undefined);
}

// A list scrolls by whole pixels. The rest is carried over, or the row would creep away.
let unscrolled = 0;

/** Adds and removes rows around the others, which so keep their place, selection and focus. */
function drawMessages(messages) {
  const list = $("#messages");
  const anchor = rowBeingRead(list);
  const anchorTop = anchor?.getBoundingClientRect().top;
  const fresh = new Map(messages.map((message) => [`${message.at} ${message.number}`, message]));
  for (const row of [...list.children]) {
    const isInUse = row.open || row === anchor || row.contains(document.activeElement);
    if (!fresh.delete(row.dataset.key) && !isInUse) row.remove();
  }
  for (const [key, message] of fresh) {
    const row = messageRow(message);
    Object.assign(row.dataset, { key, time: Date.parse(message.at) });
    const older = [...list.children].find((each) => +each.dataset.time < +row.dataset.time);
    list.insertBefore(row, older ?? null);
  }
  if (!anchor) return;
  const wanted = list.scrollTop + anchor.getBoundingClientRect().top - anchorTop + unscrolled;
  list.scrollTop = Math.round(wanted);
  unscrolled = wanted - Math.round(wanted);
}

async function poll() {
  try {
    const state = await ask(`state?${new URLSearchParams({ phone: phone() })}`);
    // The demo has turned to the desk since this page was loaded, or has been started anew.
    if (String(state.is_at_desk) !== document.body.dataset.atDesk) return location.reload();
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
  const chat = $(".chat", form.closest(".card"));
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    const values = Object.fromEntries(new FormData(form));
    form.ariaBusy = "true";
    try {
      await ask(path, { ...values, ...bodyOf(values, event.submitter), phone: phone() });
      error.textContent = "";
      if (values.text) chat.scrollTop = chat.scrollHeight;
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
  in_vzorov: place === "Vzorov",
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

// Each tab remembers its phone over a reload.

const phoneFields = [...sms.querySelectorAll("[name]")];
const valueProperty = (field) => (field.type === "checkbox" ? "checked" : "value");
const remembered = JSON.parse(sessionStorage.getItem(document.title)) ?? {};
for (const field of phoneFields) {
  if (field.name in remembered) field[valueProperty(field)] = remembered[field.name];
}
addEventListener("pagehide", () => {
  const values = phoneFields.map((field) => [field.name, field[valueProperty(field)]]);
  sessionStorage.setItem(document.title, JSON.stringify(Object.fromEntries(values)));
});

poll();
