import { onState, refresh } from "./api.js";
import { $, showIfAny } from "./dom.js";
import "./words.js";
import "./training.js";
import "./listening.js";

onState((state) => {
  $("folder").textContent = state.folder;
  showIfAny($("problems"), state.problems.join("\n"));
});

// A token has become a cookie by now, and need not stay in view.
history.replaceState(null, "", location.pathname);

// Whoever returns from a terminal or a file manager may have changed the folder.
addEventListener("focus", refresh);

await refresh();
if (!$("no-words").hidden) $("new-word").focus();
