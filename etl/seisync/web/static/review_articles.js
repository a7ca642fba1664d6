// Each review's article: fetched from the server, or kept as the operator left it.

import { $, $$, ask } from "./common.js";

const fetched = new Map();
const kept = new Map();

export function articleFrom(markup) {
  const holder = Object.assign(document.createElement("template"), { innerHTML: markup });
  return document.adoptNode($("article", holder.content));
}

export function markupOf(id) {
  if (!fetched.has(id)) {
    fetched.set(id, ask("review/item", { id }));
    fetched.get(id).catch(() => fetched.delete(id));
  }
  return fetched.get(id);
}

/** One at a time and only while `isIdle()`, since drawing a review slows the server's recording and publishing. */
export async function fetchAhead(ids, isIdle) {
  for (const id of ids) if (isIdle()) await markupOf(id).catch(() => {});
}

/** Any decision may change the evidence on other reviews. */
export const forgetFetched = () => fetched.clear();

/** A name, a position, a reason, or another record. */
const isAnswered = (article) =>
  "sameAs" in article.dataset || $$("input:not([type])", article).some((box) => box.value.trim());

/** Without this, accepting again after a failed save would publish the proposal without its correction. */
export function keep(article) {
  const hasChoice = $$("[name=candidate]", article).some((radio) => radio.checked !== radio.defaultChecked);
  if (isAnswered(article) || hasChoice) kept.set(article.dataset.id, article);
  else drop(article.dataset.id);
}

export const drop = (id) => kept.delete(id);
export const keptArticle = (id) => kept.get(id);
export const hasOwnAnswer = (id) => kept.has(id) && isAnswered(kept.get(id));
