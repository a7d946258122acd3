// What Try it hears is kept for the review page, and can also be corrected on the spot.

import { call, change, refresh } from "./api.js";
import { bytesOf, quoted, toast } from "./dom.js";

// Resolves to the clip's id, or to null if it could not be kept.
export async function keep({ best, confidence, reason, wav }, { accepted, spotted }) {
  const decision = { best, confidence, accepted, spotted, ...(!accepted && reason && { reason }) };
  const id = await call("POST", "clips", decision, bytesOf(wav)).catch(() => null);
  refresh();
  return id;
}

export const file = (id, said) => change("PUT", `clips/${id}/review`, said === null ? {} : { said });
export const unfile = (id) => change("DELETE", `clips/${id}/review`);

// `mark` is told whether the clip is filed, now and after an undo.
export async function correct(pendingId, said, mark) {
  const id = await pendingId;
  if (!id) return toast("This sound could not be kept. Is the disk full?", { lasting: true });
  mark(true);
  if (!(await file(id, said))) return mark(false);
  const undo = async () => (await unfile(id)) && mark(false);
  toast(`Filed as ${said === null ? "none of your words" : `a take of ${quoted(said)}`}. Training again.`, { undo });
}
