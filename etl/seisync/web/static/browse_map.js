// The map of the layers page: dots, shapes, and the selected record's popup.

import { createMap } from "./basemap.js";
import { ask } from "./common.js";
import { Dots, colour } from "./dots.js";

const { L } = window;
const FIT = { padding: [24, 24], maxZoom: 15, animate: false };
const RECORD_ZOOM = 13;

/** `filters()` gives the query of what to draw, and `onPick(id)` hears of a click on a record, or on none. */
export async function createLayerMap(element, { hasShapes, filters, onPick }) {
  const map = await createMap(element, { closePopupOnClick: false });
  const dots = new Dots(map);
  const ring = L.circleMarker([0, 0], { radius: 9, color: colour("red"), fill: false, interactive: false, pane: "markerPane" });
  const popup = L.popup({ minWidth: 240, maxWidth: 320, offset: [0, -2], closeButton: false });
  const turns = { dots: 0, shapes: 0, popup: 0 };
  let selected, extent;

  const style = ({ id, properties }) => ({
    color: colour(id === selected ? "red" : properties.retired ? "quiet" : "blue"),
    weight: id === selected ? 3.5 : 2,
    dashArray: properties.retired ? "4 4" : null,
    fillOpacity: 0.12,
  });
  const shapes = L.geoJSON(null, { style, renderer: L.canvas({ tolerance: 4 }), bubblingMouseEvents: false }).addTo(map);

  /** The answer, unless a later question of the same kind has been asked meanwhile. */
  async function latest(kind, query = {}) {
    const turn = ++turns[kind], answer = await ask(`browse/${kind}`, { ...filters(), ...query });
    return turn === turns[kind] ? answer : null;
  }

  async function loadShapes() {
    const found = hasShapes && (await latest("shapes", { view: map.getBounds().pad(0.1).toBBoxString(), zoom: map.getZoom() }));
    if (!found) return;
    shapes.clearLayers().addData(found);
    dots.hidden = new Set(found.features.map(({ id }) => id));
    dots.draw();
  }

  map.on("moveend", loadShapes);
  map.on("click", ({ containerPoint }) => onPick(dots.at(containerPoint)));
  shapes.on("click", ({ containerPoint, sourceTarget }) => onPick(dots.at(containerPoint) ?? sourceTarget.feature.id));
  map.on("mousemove", L.Util.throttle(({ containerPoint }) => element.classList.toggle("on-dot", !!dots.at(containerPoint)), 60));

  return {
    leaflet: map,

    async load() {
      const [found] = await Promise.all([latest("dots"), loadShapes()]);
      if (!found) return;
      dots.show(found);
      extent = found.box && L.latLngBounds([found.box[1], found.box[0]], [found.box[3], found.box[2]]);
    },

    fit() {
      map.fitBounds(extent ?? map.regionBounds, FIT);
    },

    /** With `approach`, the map goes to the record. A record that is not on the map leaves nothing selected there. */
    async select(id, approach) {
      const index = dots.ids.indexOf(id);
      selected = id;
      shapes.resetStyle();
      ring.remove();
      popup.remove();
      turns.popup++;
      if (index < 0) return;
      const place = dots.place(index), zoom = hasShapes ? map.getZoom() : Math.max(map.getZoom(), RECORD_ZOOM);
      if (approach) map.setView(place, zoom, { animate: false });
      ring.setLatLng(place).addTo(map);
      const markup = await latest("popup", { id });
      if (markup) popup.setLatLng(place).setContent(markup).addTo(map);
    },
  };
}
