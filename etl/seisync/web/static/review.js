// The review page: the list, the review in view, keys and bulk actions.

import { $, $$, ask, complain, complainOfRefusals, send, words } from "./common.js";
import { Outbox } from "./outbox.js";
import { articleFrom, drop, fetchAhead, forgetFetched, hasOwnAnswer, keep, keptArticle, markupOf } from "./review_articles.js";
import { correction, zoomBy } from "./review_map.js";
import { backToQuestion, comparedWith, lacksCandidate, openChooser } from "./same_as.js";
import "./sheets.js";

const AHEAD = 3;
const WATCHED = 300;
const [BUSY_POLL_MS, IDLE_POLL_MS] = [300, 10000];

const list = $("#rows");
const item = $("#item");
const page = $("#review").dataset;
// The filter that gave this list. After Back, a browser may have put other values into the form.
const wanted = JSON.parse(page.wanted);
let current = null;
let total = Number(page.total);
let loadingMore = null;
let pollTimer;
let isPolling = false;
let isOvertaken = false;

const rows = () => [...list.children];
const rowOf = (id) => rows().find((row) => row.dataset.id === id);
const isOpen = (row) => ["pending", "waiting", "unsaved"].includes(row.dataset.state);
const isUndecided = (row) => isOpen(row) || row.dataset.state === "saving";
const isPublishing = () => $("#held").hidden && Boolean($("[data-state=publishing]", list));
const ticked = () => rows().filter((row) => isOpen(row) && $("input:checked", row));

function setState(row, state) {
  row.dataset.state = state;
  Object.assign($(".tag", row), { className: `tag ${state}`, textContent: words(state) });
  if (!isUndecided(row)) drop(row.dataset.id);
}

// The review in view

function keepShown() {
  const article = $("article", item);
  if ($("[data-verdict=accept]", item) && isUndecided(rowOf(article.dataset.id))) keep(article);
}

async function show(row) {
  if (!row) return;
  const { id } = row.dataset;
  current?.removeAttribute("aria-current");
  current = row;
  row.setAttribute("aria-current", "true");
  row.scrollIntoView({ block: "nearest" });
  keepShown();
  try {
    const article = keptArticle(id) ?? articleFrom(await markupOf(id));
    if (row !== current) return;
    // The operator may have typed while the server was asked.
    keepShown();
    const next = keptArticle(id) ?? article;
    if (next !== $("article", item)) item.replaceChildren(next);
  } catch (error) {
    return complain(error.message);
  }
  lookAhead();
  if (rows().indexOf(row) > list.children.length - 10) loadMore();
}

function lookAhead() {
  const next = rows().indexOf(current) + 1;
  const ids = rows().slice(next, next + AHEAD).map((row) => row.dataset.id);
  fetchAhead(ids, () => !outbox.isBusy && !isPublishing());
}

function loadMore() {
  const last = list.lastElementChild;
  if (loadingMore || !last?.hasAttribute("data-more")) return;
  loadingMore = ask("review/rows", { ...wanted, after: last.dataset.id })
    .then((html) => {
      last.removeAttribute("data-more");
      list.insertAdjacentHTML("beforeend", html);
      if ($("#all")?.checked) tickAll();
    })
    .catch((error) => complain(error.message))
    .finally(() => (loadingMore = null));
}

/** A decided review's article is out of date, and so is its batch's progress. */
async function refreshArticles(changed) {
  const row = current;
  forgetFetched();
  if (changed.includes(row)) await show(row);
  else lookAhead();
  if (!$(".batch", item)) return;
  const markup = await markupOf(row.dataset.id).catch(() => null);
  const batch = markup && $(".batch", articleFrom(markup));
  // Only the batch is replaced, since a reason or a position may be half typed.
  if (batch && $("article", item).dataset.id === row.dataset.id) $(".batch", item)?.replaceWith(batch);
}

// Deciding

const outbox = new Outbox((answers, unsaved) => {
  for (const { review_id: id, verdict } of answers) {
    const saved = { accept: "publishing", reject: "rejected", reopen: "pending" }[verdict];
    setState(rowOf(id), unsaved.has(id) ? "unsaved" : saved);
  }
  refreshArticles(answers.map((answer) => rowOf(answer.review_id)));
  poll();
});

function decide(button) {
  // Nobody decides a review that is not yet on their screen.
  if ($("article", item)?.dataset.id !== current.dataset.id || current.dataset.state === "saving") return;
  const { verdict } = button.dataset;
  if (verdict === "accept" && lacksCandidate()) return;
  const answer = { review_id: current.dataset.id, verdict, reason: $("[name=reason]", item)?.value ?? "" };
  const place = correction();
  if (place.position && verdict !== "accept") return complain(words("position-unused"));
  if (place.position && !(place.crs && $("#map-fault").hidden)) return $(place.crs ? "[name=position]" : "[name=crs]").focus();
  const name = $("[name=name]", item)?.value.trim() ?? "";
  if (name && (verdict !== "accept" || "keepName" in button.dataset)) return complain(words("name-unused"));
  if (verdict === "accept") {
    const { same_as, candidate } = comparedWith();
    Object.assign(answer, place, { name, same_as, candidate: Number(candidate) || null });
    answer.keep_name = "keepName" in button.dataset;
    answer.take_position = !place.position && Boolean($("[name=take_position]:checked", item));
  }
  record([answer]);
  if (verdict !== "reopen") show(rows().slice(rows().indexOf(current)).find(isOpen) ?? rows().find(isOpen));
}

function record(answers) {
  answers.forEach((answer) => setState(rowOf(answer.review_id), "saving"));
  outbox.add(answers);
  $("#progress").textContent = words("saving");
  showSelection();
}

function tickAll() {
  rows().forEach((row) => ($("input", row).checked = $("#all").checked && isOpen(row)));
}

function selectedCount() {
  return $("#all")?.checked && ["pending", "waiting"].includes(wanted.status) ? total : ticked().length;
}

function showSelection() {
  const count = selectedCount();
  $("#bulk").hidden = !count;
  $("#total").textContent = count ? words("selected", count) : words("total", total);
}

function confirmBulk(verdict) {
  keepShown();
  const answered = ticked().find((row) => hasOwnAnswer(row.dataset.id));
  if (answered) return complain(`${answered.dataset.id}: ${words("input-unused")}`);
  const dialog = $("#confirm");
  $("h2", dialog).textContent = words(verdict, selectedCount());
  $("form", dialog).reset();
  dialog.returnValue = "";
  dialog.onclose = () => dialog.returnValue && decideInBulk(verdict, $("[name=reason]", dialog).value);
  dialog.showModal();
}

async function decideInBulk(verdict, reason) {
  const chosen = ticked();
  const beyondTheList = selectedCount() > chosen.length;
  $("#all").checked = false;
  tickAll();
  if (!beyondTheList) return record(chosen.map((row) => ({ review_id: row.dataset.id, verdict, reason })));
  chosen.forEach((row) => setState(row, "saving"));
  showSelection();
  try {
    // It must not overtake an answer that is still on its way.
    await outbox.emptied();
    const seen = { as_of: page.asOf, projects_as_of: JSON.parse(page.projectsAsOf) };
    complainOfRefusals((await send("review/sweep", { wanted, verdict, reason, ...seen })).refused);
  } catch (error) {
    complain(error.message);
  }
  chosen.forEach((row) => setState(row, "pending"));
  poll();
}

// What has become of decisions, ours and other people's

/** One question at a time, since the server holds its answer back until a publication has ended. */
async function poll() {
  clearTimeout(pollTimer);
  isOvertaken = isPolling;
  if (isPolling) return;
  isPolling = true;
  const first = Math.max(rows().indexOf(current) - WATCHED / 2, 0);
  const inFlight = rows().filter((row) => row.dataset.state === "publishing").slice(0, WATCHED / 2);
  const watched = [...new Set([...inFlight, ...rows().slice(first, first + WATCHED)])];
  let news;
  try {
    news = await ask("review/states", { ...wanted, ids: watched.map((row) => row.dataset.id), wait: isPublishing() });
  } catch (error) {
    $("#progress").textContent = error.message;
  }
  isPolling = false;
  if (isOvertaken) return poll();
  if (news) absorb(news, watched);
  pollTimer = setTimeout(poll, news?.publishing && !news.held ? BUSY_POLL_MS : IDLE_POLL_MS);
}

function absorb(news, watched) {
  const changed = watched.filter(({ dataset: { id, state } }) => {
    const stillUnsaved = state === "unsaved" && ["pending", "waiting"].includes(news.states[id]);
    return news.states[id] && news.states[id] !== state && state !== "saving" && !stillUnsaved;
  });
  changed.forEach((row) => setState(row, news.states[row.dataset.id]));
  total = news.total;
  showSelection();
  const publishing = news.publishing ? words("in-progress", news.publishing) : "";
  $("#progress").textContent = outbox.isBusy ? words("saving") : publishing;
  $("#held").hidden = !news.held;
  $("#held span").textContent = news.held?.message ?? "";
  Object.assign($("#held a"), { href: news.held?.report ?? "", hidden: !news.held?.report });
  if (changed.length) refreshArticles(changed);
  // A failed or finished sample brings its batch into the queue.
  if (news.total > rows().filter(isOpen).length && wanted.status === "pending" && !rows().some(isOpen) && !outbox.isBusy) {
    if (list.lastElementChild?.hasAttribute("data-more")) loadMore();
    else if (!news.publishing && !$("#messages *") && !$("dialog[open]")) location.reload();
  }
}

// Keys and clicks

const KEYS = {
  j: () => show(current?.nextElementSibling),
  k: () => show(current?.previousElementSibling),
  x: () => current && $("input", current)?.click(),
  p: () => $("[name=position]")?.focus(),
  e: () => $("[name=name]", item)?.focus(),
  s: openChooser,
  escape: backToQuestion,
  w: () => $("[name=reason]", item)?.focus(),
  "/": () => $("[name=q]").select(),
  "?": () => $("#keys").showModal(),
  "+": () => zoomBy(1),
  "=": () => zoomBy(1),
  "-": () => zoomBy(-1),
};
Object.assign(KEYS, { arrowdown: KEYS.j, arrowup: KEYS.k });

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing || $("dialog[open]")) return;
  const key = event.key.toLowerCase();
  if (event.target.matches("select, input:not([type=checkbox], [type=radio])")) {
    if (key === "escape" || (key === "enter" && item.contains(event.target))) event.target.blur();
    return;
  }
  const button = $$("[data-verdict]", item).find((candidate) => candidate.dataset.key === key);
  if (button) {
    // A held key must not decide a whole queue.
    if (event.repeat) return;
    if (selectedCount() && "ar".includes(key) && !comparedWith().same_as) confirmBulk(button.dataset.verdict);
    else decide(button);
  } else if (/^[1-9]$/.test(key)) $(`[name=candidate][value="${key}"]`)?.click();
  else if (Object.hasOwn(KEYS, key)) KEYS[key]();
  else return;
  event.preventDefault();
});

item.addEventListener("click", ({ target, detail: clicks }) => {
  // The second half of a double click would land on the next review.
  if (target.closest("[data-verdict]") && clicks < 2) decide(target.closest("[data-verdict]"));
  if (target.closest("[data-back]")) backToQuestion();
  if (target.dataset.name) $("[name=name]", item).value = target.dataset.name;
});
item.addEventListener("change", ({ target }) => {
  if (target.name !== "candidate") return;
  $$("[data-of-candidate]", item).forEach((button) => (button.hidden = button.dataset.ofCandidate !== target.value));
  $$(".comparison", item).forEach((table) => (table.hidden = table.dataset.candidate !== target.value));
});
list.addEventListener("click", ({ target }) => {
  if (!target.matches("input")) return show(target.closest("li"));
  $("#all").checked = false;
  showSelection();
});
list.addEventListener("scroll", () => list.scrollTop + 2 * list.clientHeight > list.scrollHeight && loadMore());
$("#all")?.addEventListener("change", () => {
  tickAll();
  showSelection();
});
$$("#bulk button").forEach((button) => (button.onclick = () => confirmBulk(button.value)));
$$("[data-open]").forEach((button) => (button.onclick = () => $(`#${button.dataset.open}`).showModal()));
$("#filter").addEventListener("change", ({ currentTarget }) => currentTarget.submit());
$("#publish")?.addEventListener("click", () => send("review/publish", {}).then(poll, (error) => complain(error.message)));

// Until now a click on the list would have been lost, and the next key would decide the first review.
list.inert = false;
// Inside Airflow's frame, keys reach the page only once it has the focus.
focus();
show(list.firstElementChild);
poll();
