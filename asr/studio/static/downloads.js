// Left to itself, a browser reports a failed download with no cause, or saves the error as the file.

import { onState, refresh, respond } from "./api.js";
import { $, element, showIfAny } from "./dom.js";

const KEPT_MILLISECONDS = 60_000;

async function download(event) {
  event.preventDefault();
  const link = event.currentTarget;
  showIfAny($("download-error"), null);
  try {
    const href = URL.createObjectURL(await (await respond(link.href)).blob());
    element("a", { href, download: link.download }).click();
    setTimeout(() => URL.revokeObjectURL(href), KEPT_MILLISECONDS);
  } catch (error) {
    showIfAny($("download-error"), `Nothing was downloaded: ${error.message}`);
    refresh();
  }
}

$("download").onclick = $("download-report").onclick = download;

onState(({ folder, model, verdict }) => {
  Object.assign($("download"), { hidden: !model, download: `${folder}.asr` });
  Object.assign($("download-report"), { hidden: !verdict, download: `${folder}-report.html` });
});
