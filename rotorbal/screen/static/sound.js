// The chime at the end of a reading, and the siren. Both are made here, so there is no file to load.

import { recall, remember } from "./memory.js";

// High enough to carry over a machine's rumble, and for a phone's small speaker.
const CHIME_HZ = [1047, 1568];
const SIREN_HZ = [960, 1440];
const CHIME_NOTE_S = 0.18;
const SIREN_NOTE_S = 0.3;

let audio = null;
let siren = null;

/** A browser lets a page sound only once it has been touched. */
export function enableSound() {
  if (!window.AudioContext) return;
  audio ??= new AudioContext();
  audio.resume().catch(() => {});
}

function play(pitches, noteS, type, volume) {
  if (audio?.state !== "running") return;
  pitches.forEach((frequency, index) => {
    const start = audio.currentTime + index * noteS;
    const tone = new OscillatorNode(audio, { type, frequency });
    const level = new GainNode(audio, { gain: volume });
    level.gain.setTargetAtTime(0, start + 0.8 * noteS, noteS / 20); // or the note ends in a click
    tone.connect(level).connect(audio.destination);
    tone.start(start);
    tone.stop(start + noteS);
  });
}

let muted = Boolean(recall("muted"));

export const isMuted = () => muted;

export function toggleChime() {
  remember("muted", (muted = !muted));
  chime();
}

export function chime() {
  if (!muted) play(CHIME_HZ, CHIME_NOTE_S, "triangle", 0.6);
}

function wail() {
  play(SIREN_HZ, SIREN_NOTE_S, "square", 0.8);
  if (audio) navigator.vibrate?.(1000 * SIREN_NOTE_S);
}

/** Muting the chime has no say here. */
export function setSiren(on) {
  if (on === Boolean(siren)) return;
  clearInterval(siren);
  siren = on && setInterval(wail, 1000 * SIREN_NOTE_S * SIREN_HZ.length);
  if (on) wail();
}

/** A sound track with nothing on it, or none before the page has been touched. */
export function silentTracks() {
  return audio?.createMediaStreamDestination().stream.getAudioTracks() ?? [];
}
