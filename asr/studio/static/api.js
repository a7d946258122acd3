// The server holds all the state. The page asks for a change, then draws whatever the folder holds.

import { toast } from "./dom.js";

export const UNREACHABLE = "The studio is not running. Start it again; your takes are safe in the folder.";
export let state = null;

const views = [];
let latestRequest = 0;

export async function respond(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw new Error(UNREACHABLE);
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

export async function call(method, path, query = {}, body = undefined) {
  return (await respond(`api/${path}?${new URLSearchParams(query)}`, { method, body })).json();
}

export function onState(view) {
  views.push(view);
}

export async function refresh() {
  const request = ++latestRequest;
  const fresh = await call("GET", "state").catch((error) => ({ ...state, job: {}, problems: [error.message] }));
  if (request !== latestRequest) return;
  state = { words: [], unknown: [], folder: "", ...fresh };
  for (const view of views) view(state);
}

// Resolves to whether the change was made. If it was not, the user is told why.
export async function change(...request) {
  try {
    await call(...request);
    return true;
  } catch (error) {
    toast(error.message, { lasting: true });
    return false;
  } finally {
    await refresh();
  }
}
