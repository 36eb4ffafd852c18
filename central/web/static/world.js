// Coasts and borders, from a TopoJSON file that the locator serves itself.

import { wrapped } from "./format.js";

const RADIANS = Math.PI / 180;

// Mercator's, in degrees of longitude.
const northing = (latitude) => Math.asinh(Math.tan(Math.min(Math.max(latitude, -88), 88) * RADIANS)) / RADIANS;

// A layer of tiles that the browser paints itself, which is much faster than half a million points as polygons.
export async function worldLayer() {
  const outlines = await loadOutlines();
  const layer = L.gridLayer();
  layer.createTile = ({ x, y, z }) => {
    const size = 360 / 2 ** z;
    const [west, north] = [x * size - 180, 180 - y * size];
    return paintedTile(outlines, { west, east: west + size, south: north - size, north }, layer.getTileSize().x);
  };
  return layer;
}

async function loadOutlines() {
  const { transform, arcs, objects } = await (await fetch("world.json")).json();
  const lines = arcs.map((arc) => {
    let [x, y] = [0, 0];
    return arc.map(([dx, dy]) => [
      (x += dx) * transform.scale[0] + transform.translate[0],
      northing((y += dy) * transform.scale[1] + transform.translate[1]),
    ]);
  });
  const ring = (indices) => indices.flatMap((index) => (index < 0 ? [...lines[~index]].reverse() : lines[index]));
  return objects.countries.geometries
    .flatMap((country) => (country.type === "Polygon" ? country.arcs : (country.arcs ?? []).flat()))
    .map((indices) => outline(ring(indices)));
}

// A ring whose longitudes run on past the date line, with its bounds.
function outline(ring) {
  let longitude = ring[0][0];
  const points = ring.map(([next, north]) => [(longitude += wrapped(next - longitude)), north]);
  if (Math.abs(longitude - points[0][0]) > 180) {
    points.push([longitude, northing(-90)], [points[0][0], northing(-90)]); // Antarctica encloses the pole
  }
  const bounds = { west: Infinity, east: -Infinity, south: Infinity, north: -Infinity };
  for (const [east, north] of points) {
    bounds.west = Math.min(bounds.west, east);
    bounds.east = Math.max(bounds.east, east);
    bounds.south = Math.min(bounds.south, north);
    bounds.north = Math.max(bounds.north, north);
  }
  return { points, ...bounds };
}

function paintedTile(outlines, { west, east, south, north }, sizePx) {
  const colours = getComputedStyle(document.body);
  const canvas = document.createElement("canvas");
  canvas.width = canvas.height = Math.round(sizePx * devicePixelRatio);
  const context = canvas.getContext("2d");
  const scale = canvas.width / (east - west);
  context.beginPath();
  for (const each of outlines) {
    if (each.north < south || each.south > north) continue;
    for (const turn of [-360, 0, 360]) {
      if (each.east + turn >= west && each.west + turn <= east) trace(context, each.points, west - turn, north, scale);
    }
  }
  context.fillStyle = colours.getPropertyValue("--land");
  context.fill("evenodd");
  context.strokeStyle = colours.getPropertyValue("--border");
  context.stroke();
  return canvas;
}

function trace(context, points, west, north, scale) {
  let [lastX, lastY] = [(points[0][0] - west) * scale, (north - points[0][1]) * scale];
  context.moveTo(lastX, lastY);
  for (const point of points) {
    const [x, y] = [(point[0] - west) * scale, (north - point[1]) * scale];
    if (Math.abs(x - lastX) + Math.abs(y - lastY) > 1) context.lineTo((lastX = x), (lastY = y));
  }
  context.closePath();
}
