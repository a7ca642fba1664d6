// The one interactive map. Every position that goes into it or comes out of it is CGCS2000.
// Leaflet reads a string given to a popup, tooltip or icon as markup: give it elements, as from `textElement`.

import { address, textElement } from "./common.js";
import { fromGcj02, toGcj02 } from "./gcj02.js";

const { L } = window;
const wording = document.querySelector('meta[name="basemap"]').dataset;
const CLOSEST_ZOOM = 19;
const NAME_PX = 12;

/** The datum's offset is part of the projection, so that no caller has to know of it. */
const ON_GCJ02_TILES = {
  ...L.CRS.EPSG3857,
  projection: {
    bounds: L.Projection.SphericalMercator.bounds,
    project: ({ lng, lat }) => L.Projection.SphericalMercator.project(L.latLng(toGcj02(lng, lat).reverse())),
    unproject(point) {
      const { lng, lat } = L.Projection.SphericalMercator.unproject(point);
      return L.latLng(fromGcj02(lng, lat).reverse());
    },
  },
};

/** Not L.TileLayer, which cancels a tile by giving it a data: address, and the pages' policy refuses those. */
const Tiles = L.GridLayer.extend({
  createTile(place, done) {
    const tile = Object.assign(new Image(), { alt: "" });
    tile.onload = () => done(null, tile);
    tile.onerror = () => done(new Error(tile.src), tile);
    tile.src = this.options.url.replace(/\{([xyz])\}/g, (_, axis) => place[axis]);
    return tile;
  },
});

/**
 * A Leaflet map in `element`, which needs a height, fitted to the region. `options` are Leaflet's.
 * `map.regionBounds` holds the region, and `map.counties` gives each county's outline by its code.
 */
export async function createMap(element, options = {}) {
  const { box: [west, south, east, north], counties, tiles } = await background();
  const crs = tiles?.crs === "gcj02" ? ON_GCJ02_TILES : L.CRS.EPSG3857;
  const maxZoom = Math.max(CLOSEST_ZOOM, tiles?.max_zoom ?? 0);
  const plain = { attributionControl: false, zoomControl: false };
  const map = L.map(element, { crs, minZoom: 2, maxZoom, zoomSnap: tiles ? 1 : 0.25, ...plain, ...options });
  map.regionBounds = L.latLngBounds([south, west], [north, east]);
  map.fitBounds(map.regionBounds, { padding: [8, 8] });
  L.control.zoom({ zoomInTitle: wording.zoomIn, zoomOutTitle: wording.zoomOut }).addTo(map);
  L.control.scale({ imperial: false }).addTo(map);
  if (tiles) addTiles(map, tiles);
  addCounties(map, counties);
  new ResizeObserver(() => map.invalidateSize()).observe(element);
  return map;
}

async function background() {
  const response = await fetch(address("basemap")).catch(() => null);
  if (!response?.ok) throw new Error(wording.noCounties);
  return response.json();
}

function addTiles(map, { url, max_zoom: maxNativeZoom }) {
  const warning = Object.assign(L.control({ position: "topright" }), {
    onAdd: () => textElement("div", wording.noTiles, "tag warn"),
  });
  let loaded = 0;
  new Tiles({ url, maxNativeZoom })
    .on("loading", () => (loaded = 0))
    .on("tileload", () => loaded++)
    .on("load", () => {
      map.getContainer().classList.toggle("has-tiles", loaded > 0);
      if (loaded) warning.remove();
      else warning.addTo(map);
    })
    .addTo(map);
}

function addCounties(map, counties) {
  map.createPane("counties");
  map.createPane("county-names");
  const renderer = L.svg({ pane: "counties", padding: 0.5 });
  const style = { renderer, className: "county-outline", weight: 1, interactive: false };
  map.counties = new Map(counties.map(({ code, rings }) => [code, L.polygon(rings, style).addTo(map)]));
  const names = counties.map(({ name, label_at: at }) => {
    const icon = L.divIcon({ html: textElement("span", name), className: "county-name", iconSize: [0, 0] });
    return { name, marker: L.marker(at, { icon, pane: "county-names", interactive: false, keyboard: false }).addTo(map) };
  });
  const thin = () => {
    const taken = [];
    for (const { name, marker } of names) {
      const [at, half] = [map.project(marker.getLatLng()), [(name.length * NAME_PX) / 2 + 2, NAME_PX * 0.7]];
      const room = L.bounds(at.subtract(half), at.add(half));
      const crowded = taken.some((other) => other.overlaps(room));
      marker.getElement().classList.toggle("crowded", crowded);
      if (!crowded) taken.push(room);
    }
  };
  map.on("zoomend", thin);
  thin();
}
