// Orders a brief, and shows it when it is ready.

import { $, $$, ask, complain, send } from "./common.js";

const POLL_MS = 1500;
const form = $("#order");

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

async function reloadWhenReady(shown) {
  // A failed question is only asked again: the brief goes on without the server.
  const { busy } = await ask("briefs/standing").catch(() => ({ busy: shown }));
  if (busy < shown) location.reload();
  else setTimeout(reloadWhenReady, POLL_MS, shown);
}

if ($(".busy")) reloadWhenReady($$(".busy").length);
