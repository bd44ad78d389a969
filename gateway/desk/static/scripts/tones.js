// The sounds that the settings can name. Each is a few notes, in hertz.

const NOTES = {
  trill: [880, 660, 880, 660],
  beep: [990],
  triple: [440, 440, 440],
  fall: [330, 220],
  siren: [600, 900, 1200, 900, 600],
  chime: [523, 659, 784],
};
const NOTE_SECONDS = 0.16;

export const audio = new AudioContext();

// A later release may name a sound that this page lacks, and that must not be silent.
export function sound(name) {
  (NOTES[name] ?? NOTES.trill).forEach((frequency, at) => {
    const start = audio.currentTime + at * NOTE_SECONDS * 1.3;
    const tone = new OscillatorNode(audio, { frequency, type: "triangle" });
    tone.connect(new GainNode(audio, { gain: 0.4 })).connect(audio.destination);
    tone.start(start);
    tone.stop(start + NOTE_SECONDS);
  });
}
