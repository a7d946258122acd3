import { onState, refresh } from "./api.js";
import { $, showIfAny } from "./dom.js";
import "./presses.js";
import "./focus.js";
import "./words.js";
import "./training.js";
import "./downloads.js";
import { stopListening } from "./listening.js";
import "./review.js";

onState((state) => {
  $("folder").textContent = state.folder;
  showIfAny($("problems"), state.problems.join("\n"));
});

function showPage() {
  const isReview = location.hash === "#review";
  if (isReview) stopListening(); // It would hear the clips that are played.
  $("words-page").hidden = document.querySelector(".skip").hidden = isReview;
  $("review-page").hidden = !isReview;
  $("to-words").ariaCurrent = isReview ? null : "page";
  $("to-review").ariaCurrent = isReview ? "page" : null;
  if (isReview) $("review-title").focus();
  return refresh();
}

// A token has become a cookie by now, and need not stay in view.
history.replaceState(null, "", location.pathname + location.hash);

// Whoever returns from a terminal or a file manager may have changed the folder.
addEventListener("focus", refresh);
addEventListener("hashchange", showPage);

await showPage();
if (!$("no-words").hidden) $("new-word").focus();
