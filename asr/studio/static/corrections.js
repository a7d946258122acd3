// Saying what a saved clip was: on the review page, or on the spot under Try it.

import { change } from "./api.js";
import { quoted, toast } from "./dom.js";

export const file = (id, said) => change("PUT", `clips/${id}/review`, said === null ? {} : { said });
export const unfile = (id) => change("DELETE", `clips/${id}/review`);

// `mark` is told whether the clip is filed, now and after an undo.
export async function correct(id, said, mark) {
  if (!id) return toast("This sound could not be kept. Is the disk full?", { lasting: true });
  mark(true);
  if (!(await file(id, said))) return mark(false);
  const undo = async () => (await unfile(id)) && mark(false);
  toast(`Filed as ${said === null ? "none of your words" : `a take of ${quoted(said)}`}. Training again.`, { undo });
}
