// Saying what a saved clip was: on the review page, or on the spot under Try it.

import { change, onState, state } from "./api.js";
import { quoted, toast, withdraw } from "./dom.js";

const underWay = new Set();
let offered = null; // The clip whose filing a toast offers to undo.

export const isFiled = (id) => underWay.has(id) || Boolean(state.reviewed?.includes(id));
export const file = (id, said) => change("PUT", `clips/${id}/review`, said === null ? {} : { said });

export function unfile(id) {
  withdraw("deletion"); // Its copy may be the take that was deleted, and is now gone for good.
  return change("DELETE", `clips/${id}/review`);
}

// `redraw` is called whenever `isFiled` may have changed.
export async function correct(id, said, redraw) {
  if (!id) return toast("This sound could not be kept. Is the disk full?", { lasting: true });
  underWay.add(id);
  redraw();
  const isDone = await file(id, said);
  underWay.delete(id);
  redraw();
  if (!isDone) return;
  offered = id;
  const truth = said === null ? "none of your words" : `a take of ${quoted(said)}`;
  toast(`Filed as ${truth}. Training again.`, { undo: () => unfile(id), topic: "filing" });
}

onState(() => isFiled(offered) || withdraw("filing"));
