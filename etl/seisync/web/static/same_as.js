// Choosing the record that a site, or a missing record, is. The server then shows the two side by side.

import { $, ask, complain, words } from "./common.js";

const TYPING_MS = 200;
const [item, dialog] = [$("#item"), $("#choose")];
let ticket = 0;
let typing;

const shownId = () => $("article", item)?.dataset.id;

/** What the review in view is being compared with, as the server's routes take it. */
export function comparedWith() {
  const { sameAs = "", candidate } = $("article", item).dataset;
  return { same_as: sameAs, candidate: $("[name=candidate]:checked", item)?.value ?? candidate };
}

/** Whether there are several candidates and none is chosen. If so, this says so. */
export function lacksCandidate() {
  const lacks = Boolean($("[name=candidate]", item)) && !$("[name=candidate]:checked", item);
  if (lacks) complain(words("choose-first"));
  return lacks;
}

/** Without a record, this goes back to the question as it was put. */
export async function compareWith(recordId = "") {
  if (recordId && lacksCandidate()) return;
  const [id, mine] = [shownId(), ++ticket];
  try {
    const detail = await ask("review/item", { ...comparedWith(), id, same_as: recordId });
    if (mine !== ticket || id !== shownId()) return;
    const reason = $("[name=reason]", item)?.value ?? "";
    item.innerHTML = detail;
    if (reason && $("[name=reason]", item)) $("[name=reason]", item).value = reason;
  } catch (error) {
    complain(error.message);
  }
}

async function search() {
  const [q, results] = [$("input", dialog).value, $("ul", dialog)];
  try {
    const found = await ask("review/records", { id: shownId(), q });
    if (q === $("input", dialog).value) results.innerHTML = found;
  } catch (error) {
    results.textContent = error.message;
  }
}

export function openChooser() {
  if (!$("[data-choose]", item) || lacksCandidate()) return;
  $("input", dialog).value = "";
  $("ul", dialog).replaceChildren();
  dialog.showModal();
  search();
}

$("input", dialog).addEventListener("input", () => {
  clearTimeout(typing);
  typing = setTimeout(search, TYPING_MS);
});
document.addEventListener("click", ({ target }) => {
  if (target.closest("[data-choose]")) return openChooser();
  const button = target.closest("button[data-record]");
  if (!button) return;
  dialog.close();
  compareWith(button.dataset.record);
});
