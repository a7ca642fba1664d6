// The layers page. Its state is its address: every control changes the address, and the page follows that.

import { $, $$, address, ask, complain, words } from "./common.js";

const form = $("#wanted"), records = $("#records");
const FILTERS = ["as_of", "q", "county", "kind", "position", "confirmed", "status"];
const TYPING_MS = 250;
const state = Object.fromEntries(new URLSearchParams(location.search));
let atlas, tableTurn = 0, typing;

const only = (names) => Object.fromEntries(names.filter((name) => state[name]).map((name) => [name, state[name]]));
const filters = () => only(["layer", ...FILTERS]);
const isBoxed = () => !!form.elements.box?.checked;
const selectedRow = () => $$("tr[data-id]", records).find((row) => row.dataset.id === state.id);

function remember(changes) {
  Object.assign(state, changes);
  if (state.status === "active") delete state.status;
  history.replaceState(null, "", `?${new URLSearchParams(only(Object.keys(state)))}`);
  $("#clear").hidden = !Object.keys(only([...FILTERS, "box"])).length;
}

function readForm() {
  const given = Object.fromEntries(new FormData(form));
  return Object.fromEntries(["layer", ...FILTERS].map((name) => [name, given[name]]));
}

function settleTable() {
  $("#key")?.replaceChildren($("#next-key").content);
  const { page } = $(".sheet", records).dataset;
  remember({ page: page === "1" && (selectedRow() || !state.id) ? null : page });
  selectedRow()?.scrollIntoView({ block: "nearest" });
}

async function loadTable() {
  const turn = ++tableTurn;
  records.setAttribute("aria-busy", "true");
  const markup = await ask("browse/rows", { ...filters(), ...only(["box", "sort", "page", "id"]) });
  if (turn !== tableTurn) return;
  const { scrollLeft } = $(".sheet", records);
  records.innerHTML = markup;
  records.removeAttribute("aria-busy");
  $(".sheet", records).scrollLeft = scrollLeft;
  settleTable();
}

async function refilter() {
  clearTimeout(typing);
  const wanted = readForm();
  if (wanted.layer !== state.layer) {
    location.search = new URLSearchParams({ layer: wanted.layer, ...only(["as_of", "county"]) });
    return;
  }
  const box = isBoxed() ? (atlas?.leaflet.getBounds().toBBoxString() ?? state.box) : null;
  const isSame = FILTERS.every((name) => (wanted[name] || "") === (state[name] || (name === "status" ? "active" : "")));
  // A search box says `change` again as it loses the focus, which must not undo the click that took it.
  if (isSame && !box === !state.box && !records.hasAttribute("aria-busy")) return;
  remember({ ...wanted, box, page: null, id: null });
  atlas?.select(null);
  await Promise.all([loadTable(), isSame || atlas?.load().then(() => isBoxed() || atlas.fit())]);
}

async function select(id, approach) {
  remember({ id });
  $("tr[aria-current]", records)?.removeAttribute("aria-current");
  const row = selectedRow();
  row?.setAttribute("aria-current", "true");
  row?.scrollIntoView({ block: "nearest" });
  if (id && !row) remember({ page: null });
  await Promise.all([atlas?.select(id, approach), id && !row && loadTable()]);
}

async function download(format) {
  const buttons = $$("[data-format]"), line = $("#download-state");
  const tell = (textContent, kind) => Object.assign(line, { textContent, className: `notice ${kind}`, hidden: !textContent });
  buttons.forEach((button) => (button.disabled = true));
  tell(words("writing"), "");
  try {
    const response = await fetch(address("browse/download", { ...filters(), ...only(["box"]), format }));
    if (!response.ok) return tell((await response.json()).message, "bad");
    const [, name] = response.headers.get("content-disposition").match(/"(.*)"/);
    const href = URL.createObjectURL(await response.blob());
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    const warnings = Number(response.headers.get("x-seisync-warnings"));
    tell(warnings ? words("warned", warnings) : "", "warn");
  } catch {
    tell(words("unreachable"), "bad");
  } finally {
    buttons.forEach((button) => (button.disabled = false));
  }
}

function turnTo(changes) {
  remember(changes);
  return loadTable();
}

function onClick(event) {
  const on = (selector) => event.target.closest(selector);
  if (on("button[data-sort]")) return turnTo({ sort: on("button").dataset.sort, page: "1" });
  if (on("button[data-page]")) return turnTo({ page: on("button").dataset.page });
  if (on("[data-format]")) return download(on("button").dataset.format);
  // With the map's extent as a filter, going to a record would change the table under the pointer.
  if (on("tr[data-id]") && !on("a")) return select(on("tr").dataset.id, !isBoxed());
  if (on("[data-select]")) {
    event.preventDefault();
    return select(on("a").dataset.select, false);
  }
  if (on("#unplaced")) {
    form.elements.position.value = "none";
    form.elements.box.checked = false;
    return refilter();
  }
  if (on("#download")) {
    $("#download-count").textContent = words("download", Number($(".sheet", records).dataset.total));
    $("#download-state").hidden = true;
    $("#formats").showModal();
  }
}

function onTyping({ target, isComposing }) {
  clearTimeout(typing);
  // Half-typed pinyin would find nothing.
  if (target.name === "q" && !isComposing) typing = setTimeout(refilter, TYPING_MS);
}

async function openMap(element) {
  const { createLayerMap } = await import("./browse_map.js");
  const hasShapes = $("#browse").dataset.geometry !== "point";
  atlas = await createLayerMap(element, { hasShapes, filters, onPick: (id) => select(id, false) });
  const map = atlas.leaflet, view = (state.map ?? "").split(",").map(Number);
  const hasView = view.length === 3 && view.every(Number.isFinite);
  if (hasView) map.setView([view[1], view[0]], view[2], { animate: false });
  else if (state.box) {
    const [west, south, east, north] = state.box.split(",").map(Number);
    map.fitBounds([[south, west], [north, east]], { animate: false });
  }
  await atlas.load();
  if (!hasView && !state.box) atlas.fit();
  map.on("moveend", () => {
    const { lng, lat } = map.getCenter();
    remember({ map: [lng.toFixed(6), lat.toFixed(6), map.getZoom()].join() });
    if (isBoxed()) turnTo({ box: map.getBounds().toBBoxString(), page: null });
  });
  if (isBoxed() && !state.box) return refilter();
  await atlas.select(state.id, !hasView && !state.box);
}

addEventListener("unhandledrejection", (event) => {
  event.preventDefault();
  complain(event.reason.message);
});
// Captured, because Leaflet keeps a click inside a popup to itself.
addEventListener("click", onClick, { capture: true });
form.addEventListener("change", ({ target }) => target.checkValidity() && refilter());
form.addEventListener("input", onTyping);
form.addEventListener("compositionend", onTyping);
form.elements.q.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.isComposing) return;
  event.preventDefault();
  refilter();
});
records.addEventListener("change", ({ target }) => target.value && target.reportValidity() && turnTo({ page: target.value }));
records.addEventListener("keydown", (event) => {
  if (!event.target.matches("tr")) return;
  const { target } = event;
  const row = { Enter: target, ArrowDown: target.nextElementSibling, ArrowUp: target.previousElementSibling }[event.key];
  if (!row) return;
  event.preventDefault();
  row.focus();
  row.click();
});

remember(readForm());
settleTable();
if ($("#layer-map")) openMap($("#layer-map"));
