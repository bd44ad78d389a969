// Tells the desk's shortcuts from keys that write.

// A digit's key gives one of these by itself, on English, Czech and Slovak keyboards. If Alt makes it
// give anything else, as @ on a Czech Mac, the dispatcher is writing.
const PLAIN = { Digit1: "1+", Digit2: "2ěľ", Digit3: "3š", Digit4: "4č", Digit5: "5řť", Digit6: "6ž", Digit7: "7ý", Digit8: "8á", Digit9: "9í" };

// Returns a name such as "F2" or "Alt+1", or nothing.
export function shortcutOf(event) {
  if (event.isComposing || event.ctrlKey || event.metaKey || event.shiftKey || event.getModifierState("AltGraph")) return "";
  if (!event.altKey) return event.key;
  return PLAIN[event.code]?.includes(event.key) ? `Alt+${event.code.at(-1)}` : "";
}
