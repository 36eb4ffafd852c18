// What lies over the coasts: graticule, scale, stations and events.

import { shape } from "./dom.js";
import { stationTone } from "./fleet.js";
import { dateAndTime, latitudeText, longitudeText, magnitudeOf } from "./format.js";
import { latitudeOf } from "./view.js";

const GRID_PX = 200;
const SCALE_BAR_PX = 120;
const LETTER_PX = 7;
const MAX_LABELS = 80;

// The largest of 1, 2 and 5 times a power of ten that is no larger.
function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((factor) => factor * power <= value) ?? 1);
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.max(Math.floor(high / step) - first + 1, 0) }, (_, index) => (first + index) * step);
}

export function graticule(view) {
  const { west, east, south, north } = view.bounds;
  const step = roundDown(GRID_PX / view.scale);
  const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const line = (d) => shape("path", { d, stroke: "var(--grid)" });
  const label = (x, y, text) => shape("text", { class: "axis", x, y }, text);
  return [
    ...multiples(step, west, east).flatMap((degrees) => [
      line(`M${view.x(degrees)} 0V${view.height}`),
      label(view.x(degrees) + 4, 13, longitudeText(degrees, digits)),
    ]),
    ...multiples(step, latitudeOf(south), latitudeOf(north)).flatMap((degrees) => [
      line(`M0 ${view.y(degrees)}H${view.width}`),
      label(5, view.y(degrees) - 4, view.y(degrees) > 32 ? latitudeText(degrees, digits) : ""),
    ]),
  ];
}

export function scaleBar(view, bottomPx) {
  const km = roundDown(SCALE_BAR_PX / view.pixelsPerKm());
  const [x, y] = [view.width - 14, view.height - bottomPx - 10];
  return [
    shape("path", { class: "scale", d: `M${x} ${y - 5}v5h${-km * view.pixelsPerKm()}v-5` }),
    shape("text", { x: x - 6, y: y - 6, "text-anchor": "end" }, km < 1 ? `${Math.round(km * 1000)} m` : `${km} km`),
  ];
}

export function stationMarkers(view, stations) {
  const visible = stations.filter((station) => view.contains(station));
  const isCrowded = visible.length > MAX_LABELS;
  const size = isCrowded ? 4 : 8;
  const labelled = [];
  return visible.flatMap((station) => {
    const [x, y] = view.point(station);
    const name = station.id.split(".")[1];
    const marker = shape(
      "path",
      { class: `station ${stationTone(station)}`, d: `M${x} ${y - size}l${size} ${1.7 * size}h${-2 * size}z` },
      shape("title", {}, [station.id, ...station.explanations].join(": ")),
    );
    const overlaps = (other) => Math.abs(other.y - y) < 14 && Math.abs(other.x - x) < (LETTER_PX * (other.name.length + name.length)) / 2;
    if (isCrowded || labelled.some(overlaps)) return [marker];
    labelled.push({ x, y, name });
    return [marker, shape("text", { x, y: y + 19, "text-anchor": "middle" }, name)];
  });
}

export function eventMarker(view, event, isChosen) {
  const [cx, cy] = view.point(event);
  const classes = `event${event.poorly_constrained ? " poor" : ""}${isChosen ? " chosen" : ""}`;
  const r = isChosen ? 7 : Math.min(2.5 + Math.sqrt(event.pick_count) / 2, 7);
  const title = `${dateAndTime(event.time)} UTC${event.magnitude == null ? "" : `, ML ${magnitudeOf(event)}`}`;
  return shape("circle", { class: classes, cx, cy, r, "data-event": event.id }, shape("title", {}, title));
}

// Lines to the stations that picked it, and its error ellipse.
export function eventSurroundings(view, event, stations) {
  const [x, y] = view.point(event);
  const pickers = new Set(event.picks.map((pick) => `${pick.network}.${pick.station}`.toUpperCase()));
  const rays = stations.filter(({ id }) => pickers.has(id)).map((station) => `M${x} ${y}L${view.point(station)}`);
  const pixelsPerKm = view.pixelsPerKm(event.latitude);
  return [
    shape("path", { class: "ray", d: rays.join("") }),
    shape("ellipse", {
      class: "ellipse",
      rx: event.horizontal_error_minor_km * pixelsPerKm,
      ry: event.horizontal_error_km * pixelsPerKm,
      transform: `translate(${x} ${y}) rotate(${event.horizontal_error_azimuth_deg})`,
    }),
  ];
}
