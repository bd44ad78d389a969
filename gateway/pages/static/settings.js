// Plays a sound when it is chosen, so that an administrator hears what the dispatchers will.

import { audio, sound } from "./desk/scripts/tones.js";

addEventListener("change", ({ target }) => {
  if (target.name.includes(".sounds.") && target.matches("select")) audio.resume().then(() => sound(target.value));
});
