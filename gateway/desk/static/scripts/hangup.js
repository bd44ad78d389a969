// Opens the End dialog when the substitute call is hung up. A fault of the exchange looks the same,
// so the dialog never gets in the way of somebody who is writing.

import { isWriting } from "./composer.js";
import { byId, openDialog } from "./page.js";

const PAUSE_IN_TYPING_MS = 2000;

let typedAt = 0;
let isUnasked = false;

// `call` names the open conversation's call, if that has been hung up. Each one asks once.
export function askAfterHangUp(call) {
  const isBusy = openDialog() || isWriting() || Date.now() - typedAt < PAUSE_IN_TYPING_MS;
  if (!call || isBusy || !byId("end") || sessionStorage.getItem("hungUp") === call) return;
  sessionStorage.setItem("hungUp", call);
  byId("end").click();
  isUnasked = byId("ending").open;
}

// A letter closes a dialog that nobody has asked for, and goes where it was meant to.
addEventListener(
  "keydown",
  ({ key, ctrlKey, altKey }) => {
    typedAt = Date.now();
    if (isUnasked && key.trim().length === 1 && !ctrlKey && !altKey) byId("ending").close();
    isUnasked &&= key === "Shift" || key === "Dead";
  },
  { capture: true },
);
addEventListener("click", ({ isTrusted }) => (isUnasked &&= !isTrusted), { capture: true });
