// A staged upload: follows its task, draws its rows, and asks for the next step. The server draws each state.

import { createMap } from "./basemap.js";
import { $, $$, ask, complain, send, textElement, words } from "./common.js";
import { choicesOf, goTo, watchDatum } from "./upload_choices.js";

const POLL_MS = 500;
const RETRY_MS = 3000;
const form = $("#choices");
const { id, state } = form.dataset;

async function follow() {
  try {
    const { busy, seconds, stages } = await ask("upload/progress", { id });
    if (!busy) return location.reload();
    $("#messages").replaceChildren();
    $("#elapsed").textContent = words("seconds", seconds);
    if (stages.length) $("#stages").replaceChildren(...stages.map((stage) => textElement("li", stage)));
    setTimeout(follow, POLL_MS);
  } catch (error) {
    complain(error.message);
    setTimeout(follow, RETRY_MS);
  }
}

async function request(step, body, query = {}) {
  const buttons = $$(".foot button");
  buttons.forEach((button) => (button.disabled = true));
  try {
    await send(`upload/${step}`, body, { id, ...query });
    if (step === "discard") goTo({});
    else location.reload();
  } catch (error) {
    complain(error.message);
    buttons.forEach((button) => (button.disabled = false));
    // The refusal may be of an outdated dry run, and only the reloaded page offers a new one.
    if (step === "publish" && error.message !== words("unreachable")) setTimeout(() => location.reload(), RETRY_MS);
  }
}

function watchChoices() {
  const now = () => JSON.stringify({ ...choicesOf(form), waivers: {} });
  const asRead = now();
  watchDatum(form);
  // Another layer has other fields.
  form.elements.layer.addEventListener("input", () => $$("[data-column], [data-unit]").forEach((it) => (it.value = "")));
  form.addEventListener("input", () => form.classList.toggle("changed", now() !== asRead));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (now() !== asRead || !$("#rehearse, #publish")) request("read", { ...choicesOf(form), waivers: {} });
    else if ($("#rehearse")) request("rehearse", choicesOf(form));
  });
}

async function drawRows(element) {
  const [map, points] = await Promise.all([createMap(element, { scrollWheelZoom: false }), ask("upload/points", { id })]);
  const renderer = L.canvas();
  const bounds = L.latLngBounds([]).extend(map.regionBounds);
  for (const [kind, rows] of Object.entries(points)) {
    const key = $(`.legend .${kind}`);
    const style = { renderer, radius: 3.5, weight: 1, color: "#fff", fillOpacity: 0.9, fillColor: key && getComputedStyle(key).color };
    for (const [lon, lat, name] of rows) {
      L.circleMarker([lat, lon], style).bindTooltip(() => textElement("span", name || `${lon}, ${lat}`)).addTo(map);
      // Rows on the other side of the country would shrink the region to a dot.
      if (!points.inside.length || map.regionBounds.pad(0.5).contains([lat, lon])) bounds.extend([lat, lon]);
    }
  }
  map.fitBounds(bounds, { padding: [8, 8], animate: false });
}

if (state === "busy") follow();
if (state === "open") watchChoices();
if ($("#points")) drawRows($("#points")).catch((error) => complain(error.message));
$(".side [aria-invalid]")?.scrollIntoView({ block: "center" });
$("#discard")?.addEventListener("click", () => request("discard", {}));
$("#publish")?.addEventListener("click", ({ target }) => request("publish", {}, { dry_run: target.value }));
