// The templates above the reply box.

import { append } from "./composer.js";
import { byId, typeInto } from "./page.js";
import { chosen as inRecord, recorded } from "./record.js";

const PARAMETER = /\{([\p{L}\p{N}_]+)\}/gu;

// The dispatcher has chosen these in the filters, for the open conversation.
let chosen = {};

const chips = () => [...document.querySelectorAll(".chips button:not([hidden])")];

export const focusTemplates = () => (chips()[0] ?? byId("template-language"))?.focus();

export function resetTemplates() {
  chosen = {};
  byId("templates").replaceChildren();
}

// A template without a classification is a general one, and shows under each. So does one without a language.
// Once the record has a type, the templates that are for other types give way.
export function filterTemplates() {
  for (const [id, value] of Object.entries(chosen)) {
    if ([...(byId(id)?.options ?? [])].some((option) => option.value === value)) byId(id).value = value;
  }
  const [language, label] = [byId("template-language")?.value, byId("template-class")?.value];
  const [type, subtype] = inRecord("type").split("\t");
  for (const chip of document.querySelectorAll(".chips button")) {
    const [labels, types] = [JSON.parse(chip.dataset.classes), JSON.parse(chip.dataset.types ?? "[]")];
    const fitsType = !type || !types.length || types.includes(type) || types.includes(`${type} / ${subtype}`);
    const fits = label ? !labels.length || labels.includes(label) : fitsType;
    chip.hidden = !fits || ![language, ""].includes(chip.dataset.language);
  }
}

// Adds it to the reply, and selects the first parameter that the record does not fill.
export function useTemplate({ dataset }) {
  append(dataset.text.replace(PARAMETER, (whole, name) => recorded(name) || whole), dataset.code);
  selectGap();
}

// Fills the parameters in the reply that the record has got a value for since.
export function fillGaps() {
  const box = byId("reply");
  box.focus();
  for (const gap of [...box.value.matchAll(PARAMETER)].toReversed()) {
    if (!recorded(gap[1])) continue;
    box.setSelectionRange(gap.index, gap.index + gap[0].length);
    typeInto(box, recorded(gap[1]));
    box.setSelectionRange(box.value.length, box.value.length);
  }
  selectGap();
}

function selectGap() {
  const [gap] = byId("reply").value.matchAll(PARAMETER);
  if (gap) byId("reply").setSelectionRange(gap.index, gap.index + gap[0].length);
}

addEventListener("record", filterTemplates);
byId("templates").addEventListener("change", ({ target }) => {
  chosen[target.id] = target.value;
  filterTemplates();
});
byId("templates").addEventListener("keydown", (event) => {
  const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
  const at = chips().indexOf(event.target);
  if (event.key === "Escape") byId("reply").focus();
  if (!step || at < 0) return;
  event.preventDefault();
  chips()[at + step]?.focus();
});
