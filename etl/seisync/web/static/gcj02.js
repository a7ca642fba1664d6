// The offset of seisync/geo/datum.py, for the browser, which projects every point that it draws.

const AXIS_M = 6378245;
const ECCENTRICITY_2 = 0.00669342162296594323;
const RADIAN = Math.PI / 180;

const inChina = (lon, lat) => lon >= 72.004 && lon <= 137.8347 && lat >= 0.8293 && lat <= 55.8271;
const wave = (value, size, half) => (size * Math.sin((Math.PI * value) / half) * 2) / 3;

function shifted(lon, lat) {
  const x = lon - 105, y = lat - 35;
  const ripple = wave(x, 20, 1 / 6) + wave(x, 20, 1 / 2), root = Math.sqrt(Math.abs(x));
  const east = 300 + x + 2 * y + 0.1 * x * x + 0.1 * x * y + 0.1 * root + ripple
    + wave(x, 20, 1) + wave(x, 40, 3) + wave(x, 150, 12) + wave(x, 300, 30);
  const north = -100 + 2 * x + 3 * y + 0.2 * y * y + 0.1 * x * y + 0.2 * root + ripple
    + wave(y, 20, 1) + wave(y, 40, 3) + wave(y, 160, 12) + wave(y, 320, 30);
  const w2 = 1 - ECCENTRICITY_2 * Math.sin(lat * RADIAN) ** 2;
  const parallel = (AXIS_M / Math.sqrt(w2)) * Math.cos(lat * RADIAN);
  const meridian = (AXIS_M * (1 - ECCENTRICITY_2)) / w2 ** 1.5;
  return [lon + east / parallel / RADIAN, lat + north / meridian / RADIAN];
}

export const toGcj02 = (lon, lat) => (inChina(lon, lat) ? shifted(lon, lat) : [lon, lat]);

export function fromGcj02(lon, lat) {
  if (!inChina(lon, lat)) return [lon, lat];
  let x = lon, y = lat;
  // Each step leaves less than a hundredth of the error.
  for (let step = 0; step < 5; step++) {
    const [east, north] = shifted(x, y);
    x -= east - lon;
    y -= north - lat;
  }
  return [x, y];
}
