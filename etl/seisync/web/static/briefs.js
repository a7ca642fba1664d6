// Orders a brief, and shows it when it is ready.

import { $, $$, ask, complain, send } from "./common.js";

const POLL_MS = 1500;
const form = $("#order");
let isTyped = false;

form?.addEventListener("submit", async (event) => {
  event.preventDefault();
  const button = $("button.primary", form);
  const filled = [...new FormData(form)].filter(([, value]) => value.trim());
  button.disabled = true;
  try {
    location.assign((await send("briefs", Object.fromEntries(filled))).address);
  } catch (error) {
    complain(error.message);
    button.disabled = false;
  }
});

/** A reload would lose the next earthquake, if it is being typed. */
async function showList() {
  if (!isTyped) return location.reload();
  const page = await ask("briefs", new URLSearchParams(location.search));
  $("#briefs").replaceWith($("#briefs", new DOMParser().parseFromString(page, "text/html")));
  watch();
}

async function showWhenReady(shown) {
  try {
    if ((await ask("briefs/standing")).busy < shown) return await showList();
  } catch {
    // A failed question is only asked again: the brief goes on without the server.
  }
  setTimeout(showWhenReady, POLL_MS, shown);
}

function watch() {
  if ($(".busy")) showWhenReady($$(".busy").length);
}

form?.addEventListener("input", () => (isTyped = true));
watch();
