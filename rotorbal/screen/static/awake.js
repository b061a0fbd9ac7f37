// Keep the display on while a job is open. Where the browser will not, it sleeps as usual.

import { html } from "./dom.js";
import { silentTracks } from "./sound.js";

const isHandheld = matchMedia("(pointer: coarse)");
let held = null;

/**
 * A phone joins over plain HTTP, where browsers offer no wake lock. They do stay awake for a film
 * with a sound track, even a blank and silent one.
 */
async function blankFilm() {
  const [sound] = silentTracks();
  if (!sound || !isHandheld.matches) return null;
  const canvas = html("canvas", { width: 2, height: 2 });
  const film = html("video", { playsinline: true });
  film.srcObject = new MediaStream([...canvas.captureStream().getTracks(), sound]);
  canvas.getContext("2d").fillRect(0, 0, 2, 2);
  await film.play();
  return { release: async () => film.pause() };
}

/** Call it again at every touch: a refusal may have been for want of one. */
export function keepAwake(isWanted) {
  if (!isWanted) {
    held?.then((lock) => lock?.release()).catch(() => {});
    held = null;
  } else if (!held) {
    const asked = (navigator.wakeLock?.request("screen") ?? blankFilm()).catch(() => null);
    const forget = () => held === asked && (held = null);
    held = asked;
    asked.then((lock) => (lock ? (lock.onrelease = forget) : forget()));
  }
}
