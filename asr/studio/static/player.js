// Plays one sound at a time, and marks its button meanwhile.

import { toast } from "./dom.js";

const player = new Audio();

export function play(path, button) {
  document.querySelector(".playing")?.classList.remove("playing");
  button.classList.add("playing");
  player.onended = () => button.classList.remove("playing");
  player.src = `api/${path}`;
  player.play().catch((error) => {
    if (error.name === "AbortError") return; // Another sound was chosen.
    button.classList.remove("playing");
    // A page may not play by itself until it has been touched.
    if (error.name !== "NotAllowedError") toast("This recording cannot be played.");
  });
}
