// The server draws the map. This turns clicks, drags and typed positions into requests for another.

import { $, ask } from "./common.js";
import { comparedWith, compareWith } from "./same_as.js";

const TILE = 256;
const DRAG_PX = 4;
let latest = 0;

function view() {
  const { zoom, x, y } = $("#map svg").dataset;
  return { zoom: Number(zoom), x: Number(x), y: Number(y) };
}

export function correction() {
  return { position: $("[name=position]")?.value.trim() ?? "", crs: $("[name=crs]")?.value ?? "" };
}

async function redraw(wanted = {}) {
  const [map, fault, ticket] = [$("#map"), $("#map-fault"), ++latest];
  try {
    const drawn = await ask("review/map", { id: $("#item article").dataset.id, ...comparedWith(), ...correction(), ...wanted });
    if (ticket !== latest) return;
    map.innerHTML = drawn;
    fault.hidden = true;
  } catch (error) {
    if (ticket !== latest) return;
    $(".ground", map)?.removeAttribute("transform");
    Object.assign(fault, { textContent: error.message, hidden: false });
  }
}

export function zoomBy(steps) {
  if ($("#map svg")) redraw({ ...view(), zoom: view().zoom + steps });
}

/** The click is in the datum that the map is drawn in, and is entered as such. */
function place(svg, point) {
  if (!$("[name=position]")) return;
  const { zoom, x, y } = view();
  const { width, height } = svg.viewBox.baseVal;
  const world = TILE * 2 ** zoom;
  const lon = (x + (point.x - width / 2) / world - 0.5) * 360;
  const lat = (Math.atan(Math.sinh((0.5 - y - (point.y - height / 2) / world) * 2 * Math.PI)) * 180) / Math.PI;
  $("[name=position]").value = `${lon.toFixed(6)}, ${lat.toFixed(6)}`;
  $("[name=crs]").value = svg.dataset.crs;
  redraw(view());
}

function grab(svg, pressed) {
  const toMap = svg.getScreenCTM().inverse();
  const at = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(toMap);
  const start = at(pressed);
  const recordId = pressed.target.closest("[data-record]")?.dataset.record;
  const shift = (event) => [at(event).x - start.x, at(event).y - start.y];
  svg.setPointerCapture(pressed.pointerId);
  svg.onpointermove = (event) => $(".ground", svg).setAttribute("transform", `translate(${shift(event)})`);
  svg.onpointerup = (event) => {
    svg.onpointermove = svg.onpointerup = null;
    const [east, south] = shift(event);
    if (Math.hypot(east, south) < DRAG_PX) return recordId ? compareWith(recordId) : place(svg, start);
    const { zoom, x, y } = view();
    redraw({ zoom, x: x - east / TILE / 2 ** zoom, y: y - south / TILE / 2 ** zoom });
  };
}

const item = $("#item");
item.addEventListener("pointerdown", (event) => {
  const svg = event.target.closest("#map svg");
  if (svg && event.button === 0) grab(svg, event);
});
item.addEventListener("click", ({ target }) => target.matches(".zoom button") && zoomBy(Number(target.dataset.zoom)));
item.addEventListener("input", ({ target }) => {
  // A datum that a click filled in says nothing about a position pasted afterwards.
  if (target.name === "position") $("[name=crs]").value = "";
});
item.addEventListener("change", ({ target }) => ["position", "crs"].includes(target.name) && redraw());
