// A record among its neighbours, and the choice of its new position by click, drag or typing.

import { createMap } from "./basemap.js";
import { $, ask, textElement, words } from "./common.js";
import { showFault } from "./record.js";

const { L } = window;
const CLOSE_ZOOM = 15;
// Further out, one pixel is over 30 m, and a click would pass for a surveyed position.
const PLACING_ZOOM = 12;
const LABEL_HEIGHT_PX = 18;
const LETTER_PX = 12;

export async function drawMap(element) {
  const { layer } = element.dataset;
  const marks = JSON.parse(element.dataset.marks);
  const form = element.closest("form");
  const map = await createMap(element, { scrollWheelZoom: Boolean(element.closest(".editor")) });
  const drawn = marks.flatMap((mark, index) => (mark.lon === null ? [] : [draw(mark, index ? "other" : "own")]));
  const county = map.counties.get(marks[0]?.county_code);
  const bounds = drawn.length ? L.featureGroup(drawn).getBounds() : county?.getBounds();
  if (bounds) map.fitBounds(bounds, { maxZoom: drawn.length > 1 ? CLOSE_ZOOM + 2 : CLOSE_ZOOM, padding: [70, 50], animate: false });
  drawn.forEach((each) => each.addTo(map));
  showNeighbours(map, layer, marks);
  if (form?.elements.position) takePosition(map, form, layer, marks[0]);
}

function draw({ lon, lat, label, coarse, shape }, role) {
  const style = shape && { className: `${role} shape ${shape.type.includes("Line") ? "line" : ""}` };
  const drawn = shape
    ? L.geoJSON(shape, { style })
    : L.circleMarker([lat, lon], { radius: coarse ? 14 : 8, weight: 2, className: `${role} ${coarse ? "coarse" : ""}` });
  const [direction, offset] = role === "own" ? ["top", [0, -2]] : ["bottom", [0, 2]];
  return drawn.bindTooltip(textElement("span", label), { permanent: true, direction, offset, className: `name ${role}` });
}

function showNeighbours(map, layer, marks) {
  const group = L.layerGroup().addTo(map);
  const room = ({ lon, lat }, text, down) => {
    const [at, half] = [map.project([lat, lon]).add([0, down]), [(text.length * LETTER_PX) / 2, LABEL_HEIGHT_PX / 2]];
    return L.bounds(at.subtract(half), at.add(half));
  };
  let latest = 0;
  async function refresh() {
    const [turn, { lng, lat }] = [++latest, map.getCenter().wrap()];
    const { records } = await ask("record/nearby", { layer, lon: lng, lat }).catch(() => ({ records: [] }));
    if (turn !== latest) return;
    group.clearLayers();
    const placed = marks.filter((mark) => mark.lon !== null);
    const taken = placed.flatMap((mark) => [-18, 0, 18].map((down) => room(mark, mark.label, down)));
    for (const record of records.filter(({ id }) => !marks.some((mark) => mark.id === id))) {
      const name = record.name || record.id;
      const wanted = room(record, name, 14);
      const permanent = map.getZoom() > PLACING_ZOOM && !taken.some((other) => other.overlaps(wanted));
      if (permanent) taken.push(wanted);
      const dot = L.circleMarker([record.lat, record.lon], { radius: 5, weight: 1, className: `neighbour ${record.coarse ? "coarse" : ""}` });
      dot.bindTooltip(textElement("span", name), { permanent, direction: "bottom", className: permanent ? "name" : "" });
      dot.addTo(group).bringToBack();
    }
    map.counties.forEach((outline) => outline.bringToBack());
  }
  map.on("moveend", refresh);
  refresh();
}

function takePosition(map, form, layer, mark) {
  const { position, crs } = form.elements;
  const from = mark && mark.lon !== null ? L.latLng(mark.lat, mark.lon) : null;
  const pin = L.marker([0, 0], { draggable: true, icon: L.divIcon({ className: "new", iconSize: [20, 20] }) });
  const tie = L.polyline([], { className: "tie", weight: 1.5, interactive: false }).addTo(map);
  let [latest, isFromMap] = [0, false];

  function show(at, county = "") {
    if (at) pin.setLatLng(at).addTo(map);
    else pin.remove();
    tie.setLatLngs(at && from ? [from, at] : []);
    const moved = at && from ? words("moved", Math.round(from.distanceTo(at))) : "";
    $("#whereabouts").textContent = [county, moved].filter(Boolean).join(" · ");
  }

  async function check() {
    const turn = ++latest;
    showFault(form, "position", "");
    if (!position.value.trim() || !crs.value) return show(null);
    const found = await ask("record/position", { layer, text: position.value, crs: crs.value }).catch((error) => error);
    if (turn !== latest) return;
    if (found instanceof Error) {
      if (!isFromMap) show(null);
      return showFault(form, "position", found.message);
    }
    const at = L.latLng(found.lat, found.lon);
    show(at, found.county);
    if (isFromMap) return;
    map.fitBounds(L.latLngBounds([at, from ?? at]), { maxZoom: CLOSE_ZOOM, padding: [70, 50] });
  }

  function pick(at) {
    position.value = `${at.lng.toFixed(6)}, ${at.lat.toFixed(6)}`;
    [crs.value, isFromMap] = ["cgcs2000", true];
    form.dispatchEvent(new Event("input"));
    show(at);
    check();
  }

  map.getContainer().classList.add("placing");
  map.on("click", ({ latlng }) => {
    if (map.getZoom() >= PLACING_ZOOM) return pick(latlng);
    $("#whereabouts").textContent = words("closer");
    map.setView(latlng, Math.min(map.getZoom() + 3, CLOSE_ZOOM));
  });
  pin.on("dragend", () => pick(pin.getLatLng()));
  position.addEventListener("input", () => {
    // Numbers pasted over the map's are rarely in the map's system.
    if (isFromMap) [crs.value, isFromMap] = ["", false];
  });
  position.addEventListener("change", check);
  crs.addEventListener("change", () => ((isFromMap = false), check()));
  $("#unplace").onclick = () => ((position.value = crs.value = ""), check());
}
