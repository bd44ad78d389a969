// Saves the draft and each field of the record by itself, against the version that it was typed on.
//
// A field follows the node while nobody types in it. If another tab has saved first, the node's value
// is its `rival`, and nothing is overwritten until the dispatcher has chosen.

import { onTick } from "./clock.js";
import { isFinal, post, unanswered } from "./gateway.js";
import { keepDraft } from "./replies.js";

const UNDER_HANDS_MS = 3000;

class Field {
  value = "";
  template = "";
  // The value was typed on this version. It is null until the node has told one.
  version = null;
  isDirty = false;
  // This request is repeated until the node answers it, so that the version is never in doubt.
  request = null;
  // This is the newest that the node has told of the field.
  latest = null;
  #touchedAt = 0;
  #saving = null;

  constructor(known) {
    Object.assign(this, known);
  }

  get isUnderHands() {
    return Date.now() - this.#touchedAt < UNDER_HANDS_MS;
  }

  get rival() {
    return this.isDirty && !this.request && this.latest && this.latest.version !== this.version ? this.latest : null;
  }

  touch() {
    this.#touchedAt = Date.now();
  }

  type(value, template = "") {
    Object.assign(this, { value, template, isDirty: true });
    this.touch();
    changed(this);
    // Other values wait for the next tick. A sent reply must not linger as a draft even that long.
    if (!value) this.save();
  }

  hear(latest) {
    if (!this.latest || latest.version > this.latest.version) this.latest = latest;
    this.#settle();
  }

  keepMine() {
    this.version = this.latest.version;
    changed(this);
    this.save();
  }

  takeTheirs() {
    const { value, template, version } = this.latest;
    Object.assign(this, { value, template: template ?? "", version, isDirty: false });
    changed(this);
  }

  // Makes the next request, if one is due and none is under way. Each tick calls this too.
  save() {
    this.#saving ??= this.#saveOnce().finally(() => (this.#saving = null));
    return this.#saving;
  }

  async #saveOnce() {
    this.#settle();
    if (this.request || (this.isDirty && this.latest && !this.rival)) {
      const { id, name, value: text, template, version } = this;
      this.request ??= { id, name, text, template, version };
      remember();
      try {
        const saved = await post("field", this.request);
        if (saved.isSaved) this.version = saved.version;
        // The node may have replaced characters that it cannot store, so the two values may differ.
        if (saved.isSaved && this.request.text === this.value) this.isDirty = false;
        this.request = null;
        this.hear(saved);
      } catch (error) {
        if (!isFinal(error)) return;
        // The conversation is no longer this dispatcher's. The text stays in the page.
        this.request = this.latest = null;
      }
      changed(this);
    }
  }

  #settle() {
    const { latest } = this;
    if (!latest || this.request || (latest.version === this.version && !this.isDirty)) return;
    const isSame = latest.value === this.value;
    if (isSame || (this.version === null && !latest.value)) {
      Object.assign(this, { version: latest.version, isDirty: !isSame });
      changed(this);
    } else if (!this.isDirty && (!this.isUnderHands || this.version === null)) this.takeTheirs();
    else if (this.rival) changed(this);
  }
}

// What the node has not confirmed stays in this tab, for a reload.
let fields = (JSON.parse(sessionStorage.getItem("fields")) ?? []).map((each) => new Field({ ...each, latest: null }));

const fieldsOf = (id) => fields.filter((each) => each.id === id);

export function fieldOf(id, name, number) {
  let field = fieldsOf(id).find((each) => each.name === name);
  if (!field) fields.push((field = new Field({ id, name })));
  field.number ||= number;
  return field;
}

export const savedVersions = (id) => fieldsOf(id).map((each) => each.name !== "draft" && each.latest?.version);

export function hearFields(id, latest = []) {
  for (const each of latest) fieldOf(id, each.name).hear(each);
}

export function readdressFields(from, to) {
  for (const each of fieldsOf(from)) each.id = to;
}

// Waits until the record of a conversation is saved, and its draft if that can be. Throws if it is not.
export async function finishSaving(id) {
  // A request may be under way that began before the last key, and an answer may get lost.
  for (let round = 0; round < 4; round += 1) await Promise.all(fieldsOf(id).map((each) => each.save()));
  const unsaved = fieldsOf(id).filter((each) => each.isDirty && each.name !== "draft");
  if (unsaved.some((each) => each.rival)) throw new Error(document.body.dataset.unsaved);
  if (unsaved.length) throw unanswered();
}

// Lets go of the fields of conversations that have left. What the node has not got stays as a draft.
export function forgetFields(isGone) {
  for (const { id, name, value, template, isDirty } of fields) {
    if (!isGone(id) || !isDirty) continue;
    // What was only chosen from a list is no text of the dispatcher's.
    if (["type", "kind", "services"].includes(name)) continue;
    const text = name === "point" && value ? JSON.parse(value).label : value;
    keepDraft({ id, number: fieldsOf(id).find((each) => each.number)?.number, text, template });
  }
  fields = fields.filter((each) => !isGone(each.id));
  remember();
}

function changed(field) {
  remember();
  dispatchEvent(new CustomEvent("field", { detail: field }));
}

function remember() {
  sessionStorage.setItem("fields", JSON.stringify(fields.filter((each) => each.isDirty)));
}

onTick(() => fields.forEach((each) => each.save()));
addEventListener("beforeunload", (event) => fields.some((each) => each.isDirty && each.value) && event.preventDefault());
