// Many points on one canvas. A Leaflet layer for each of 60,000 would take seconds at every zoom.

const { L } = window;
const COARSE = 1, RETIRED = 2;
const REACH_PX = 9;

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const colourOf = (mark) => colour(mark & RETIRED ? "quiet" : mark & COARSE ? "orange" : "blue");

export class Dots {
  ids = [];
  /** The ids of the records that are drawn as shapes instead. */
  hidden = new Set();

  constructor(map) {
    this.map = map;
    this.canvas = L.DomUtil.create("canvas", "dots leaflet-zoom-hide", map.createPane("dots"));
    map.getPane("dots").style.cssText = "z-index: 420; pointer-events: none";
    map.on("moveend resize", () => this.draw());
  }

  /** Takes the columns that `browse/dots` gives. */
  show({ ids, lon, lat, marks }) {
    Object.assign(this, { ids, lon, lat, marks, x: new Float64Array(ids.length), y: new Float64Array(ids.length) });
    ids.forEach((_, index) => ({ x: this.x[index], y: this.y[index] } = this.map.project(this.place(index), 0)));
    this.draw();
  }

  place(index) {
    return L.latLng(this.lat[index] / 1e6, this.lon[index] / 1e6);
  }

  /** The id of the dot nearest to a pixel of the map, if one is within reach. */
  at(pixel) {
    let best, least = REACH_PX ** 2;
    this.#eachInView((index, x, y) => {
      const apart = (x - pixel.x) ** 2 + (y - pixel.y) ** 2;
      if (apart < least) [best, least] = [index, apart];
    });
    return this.ids[best];
  }

  /** Once for each frame, however often it is asked for. */
  draw() {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.#paint());
  }

  #paint() {
    const { canvas, map } = this, size = map.getSize(), ratio = devicePixelRatio;
    L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([0, 0]));
    Object.assign(canvas, { width: size.x * ratio, height: size.y * ratio });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    const seen = [[], [], [], []];
    let count = 0;
    this.#eachInView((index, x, y) => (count++, seen[this.marks[index]].push(x, y)));
    const radius = count > 10000 ? 1 : count > 3000 ? 2 : count > 300 ? 3 : 4.5;
    const context = canvas.getContext("2d");
    for (const mark of [RETIRED, RETIRED + COARSE, 0, COARSE]) {
      const [stamp, places] = [stampOf(mark, radius, ratio), seen[mark]];
      // So small a dot has no shape to see, and a square is many times quicker to draw.
      const width = radius > 1 ? stamp.width : Math.round(2 * ratio);
      context.fillStyle = colourOf(mark);
      for (let at = 0; at < places.length; at += 2) {
        const x = Math.round(places[at] * ratio - width / 2), y = Math.round(places[at + 1] * ratio - width / 2);
        if (radius > 1) context.drawImage(stamp, x, y);
        else context.fillRect(x, y, width, width);
      }
    }
    if (this.marks) map.getContainer().dataset.drawn = this.ids.length;
  }

  #eachInView(visit) {
    const { map } = this, scale = map.getZoomScale(map.getZoom(), 0);
    const [corner, size] = [map.getPixelBounds().min, map.getSize()];
    for (let index = 0; index < this.ids.length; index++) {
      const x = this.x[index] * scale - corner.x, y = this.y[index] * scale - corner.y;
      const inView = x > -REACH_PX && y > -REACH_PX && x < size.x + REACH_PX && y < size.y + REACH_PX;
      if (inView && !this.hidden.has(this.ids[index])) visit(index, x, y);
    }
  }
}

/** A coarse position is hollow and a retired record square, so that colour is never the only sign. */
function stampOf(mark, radius, ratio) {
  const stamp = document.createElement("canvas");
  stamp.width = stamp.height = 2 * Math.ceil((radius + 2) * ratio);
  const context = stamp.getContext("2d"), own = colourOf(mark);
  context.setTransform(ratio, 0, 0, ratio, stamp.width / 2, stamp.width / 2);
  if (mark & RETIRED) context.rect(-radius, -radius, 2 * radius, 2 * radius);
  else context.arc(0, 0, radius, 0, 2 * Math.PI);
  if (mark & COARSE) Object.assign(context, { fillStyle: colour("card"), strokeStyle: own, lineWidth: radius > 2 ? 2 : 1 });
  else Object.assign(context, { fillStyle: own, strokeStyle: radius > 2 ? colour("card") : "transparent", lineWidth: 0.8 });
  context.fill();
  context.stroke();
  return stamp;
}
