// Choosing the record that a site, or a missing record, is. The server then shows the two side by side.

import { $, ask, complain, words } from "./common.js";
import { articleFrom } from "./review_articles.js";

const TYPING_MS = 200;
const [item, dialog] = [$("#item"), $("#choose")];
// For each comparison, the question that it replaced, with whatever had been typed there.
const questions = new WeakMap();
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

/** Shows `article` in place of the one in view, with the reason that was typed. */
function swapIn(article) {
  const [from, to] = [item, article].map((within) => $("[name=reason]", within));
  if (from && to) to.value = from.value;
  item.replaceChildren(article);
}

export async function compareWith(recordId) {
  if (lacksCandidate()) return;
  const [id, mine] = [shownId(), ++ticket];
  try {
    const markup = await ask("review/item", { ...comparedWith(), id, same_as: recordId });
    if (mine !== ticket || id !== shownId()) return;
    const [shown, article] = [$("article", item), articleFrom(markup)];
    questions.set(article, questions.get(shown) ?? shown);
    swapIn(article);
  } catch (error) {
    complain(error.message);
  }
}

export function backToQuestion() {
  const question = questions.get($("article", item));
  if (!question) return;
  ticket += 1;
  swapIn(question);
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
