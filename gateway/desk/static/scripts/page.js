// Changes the page without taking away the focus or a selection.

export const byId = (id) => document.getElementById(id);

const sources = new WeakMap();

// The HTML is the node's, which has escaped what people wrote. Unchanged children stay as they are.
export function merge(container, html) {
  const template = document.createElement("template");
  template.innerHTML = html;
  const unchanged = new Map([...container.children].map((each) => [sources.get(each), each]));
  const wanted = [...template.content.children].map((fresh) => {
    const source = fresh.outerHTML;
    const child = unchanged.get(source) ?? fresh;
    unchanged.delete(source);
    sources.set(child, source);
    return child;
  });
  const focused = container.contains(document.activeElement) && document.activeElement.id;
  for (const child of [...container.children]) if (!wanted.includes(child)) child.remove();
  wanted.forEach((child, at) => {
    if (container.children[at] !== child) container.insertBefore(child, container.children[at] ?? null);
  });
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

// Types into a field in place of its selection. Unlike setting the value, this can be undone.
export function typeInto(input, text) {
  input.focus();
  document.execCommand("insertText", false, text);
}

// While an input method composes a character, Enter only confirms that. Safari says so by the key code.
export const isPlainEnter = (event) => event.key === "Enter" && !event.shiftKey && !event.isComposing && event.keyCode !== 229;

// Shows under a field of the record what another tab has saved in it, or nothing.
export function showRival(name, value) {
  byId(`rival-${name}`).hidden = typeof value !== "string";
  byId(`rival-${name}`).querySelector("q").textContent = value || "";
}

export const openDialog = () => document.querySelector("dialog[open]");

export function say(text, where = byId("problem")) {
  where.textContent = text;
  where.hidden = !text;
}
