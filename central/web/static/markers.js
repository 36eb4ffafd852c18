// What lies on the map. `at` gives a thing's place there, on the network's side of the date line.

import { element } from "./dom.js";
import { stationTone } from "./fleet.js";
import { dateAndTime, fixed } from "./format.js";
import { radiusPx } from "./symbols.js";

const KM_PER_DEGREE = 111.195;
const RADIANS = Math.PI / 180;
const LETTER_PX = 7;
const MAX_NAMED_STATIONS = 80;
const MAX_TRIANGLES = 400; // more are drawn as dots, which costs much less
const AREA_PX_PER_TOWN = 24000;
const SUBURB_PX = 40; // a smaller town this close to a named one goes unnamed

// Leaflet would take a string for markup.
const text = (words) => element("span", {}, words);

export function eventMarker(event, at, colour) {
  const isPoor = event.poorly_constrained;
  const radius = radiusPx(event);
  const style = isPoor ? { color: colour, weight: 1.3, fillOpacity: 0 } : { color: "#0009", weight: Math.min(radius / 7, 1.5), fillOpacity: 0.8 };
  return L.circleMarker(at(event), { ...style, fillColor: colour, radius, event });
}

export const eventTooltip = ({ options: { event } }) =>
  text(`ML ${fixed(event.magnitude, 1)}, ${fixed(event.depth_km, 0)} km deep, ${dateAndTime(new Date(event.time_ms).toISOString())} UTC`);

// A ring, its error ellipse, and lines to the stations that picked it.
export function chosenMarkers(event, stations, at, renderer) {
  const centre = at(event);
  const pickers = new Set(event.picks.map((pick) => `${pick.network}.${pick.station}`.toUpperCase()));
  const rays = stations.filter(({ id }) => pickers.has(id)).map((station) => [centre, at(station)]);
  const turn = event.horizontal_error_azimuth_deg * RADIANS;
  const ellipse = Array.from({ length: 48 }, (_, step) => {
    const along = (event.horizontal_error_km * Math.cos((step * Math.PI) / 24)) / KM_PER_DEGREE;
    const across = (event.horizontal_error_minor_km * Math.sin((step * Math.PI) / 24)) / KM_PER_DEGREE;
    const east = along * Math.sin(turn) + across * Math.cos(turn);
    return [centre.lat + along * Math.cos(turn) - across * Math.sin(turn), centre.lng + east / Math.cos(centre.lat * RADIANS)];
  });
  const style = (className) => ({ className, renderer, interactive: false });
  return [
    L.polyline(rays, style("ray")),
    L.polygon(ellipse, style("ellipse")),
    L.circleMarker(centre, { ...style("chosen"), radius: radiusPx(event) + 3 }),
  ];
}

// Stations and towns, each named only where there is room.
export function landmarks(map, stations, towns, at) {
  const taken = [];
  const claim = (x, y, name) => {
    const box = L.bounds([x, y - 6], [x + LETTER_PX * name.length, y + 6]);
    return !taken.some((other) => other.intersects(box)) && taken.push(box);
  };
  const bounds = map.getBounds().pad(0.1);
  const visible = stations.filter((station) => bounds.contains(at(station)));
  const isCrowded = visible.length > MAX_NAMED_STATIONS;
  const colours = getComputedStyle(document.body);
  const markers = visible.map((station) => {
    const [name, tone] = [station.id.split(".")[1], stationTone(station)];
    if (visible.length > MAX_TRIANGLES) {
      return L.circleMarker(at(station), { station, radius: 3, stroke: false, fillOpacity: 1, fillColor: colours.getPropertyValue(`--${tone}`) });
    }
    const { x, y } = map.latLngToContainerPoint(at(station));
    const isNamed = !isCrowded && claim(x - (LETTER_PX * name.length) / 2, y + 15, name);
    const icon = L.divIcon({ className: `station ${tone}`, iconSize: isCrowded ? [9, 9] : [16, 16], html: text(isNamed ? name : "") });
    return L.marker(at(station), { station, icon, zIndexOffset: 1000, title: [station.id, ...station.explanations].join(": ") });
  });
  for (const { x, y } of isCrowded ? [] : visible.map((station) => map.latLngToContainerPoint(at(station)))) {
    taken.push(L.bounds([x - 8, y - 8], [x + 8, y + 7]));
  }
  const named = [];
  const room = (map.getSize().x * map.getSize().y) / AREA_PX_PER_TOWN;
  for (const { name, latitude, longitude } of towns) {
    if (named.length >= room) break;
    const point = map.latLngToContainerPoint([latitude, longitude]);
    if (named.some((other) => other.distanceTo(point) < SUBURB_PX)) continue;
    const width = LETTER_PX * name.length;
    const sides = { right: [8, 0], left: [-8 - width, 0], above: [-width / 2, -13], below: [-width / 2, 13], beyond: [20, 0] };
    const side = Object.keys(sides).find((each) => claim(point.x + sides[each][0], point.y + sides[each][1], name));
    if (!side) continue;
    named.push(point);
    const icon = L.divIcon({ className: `town ${side}`, iconSize: [4, 4], html: text(name) });
    markers.push(L.marker([latitude, longitude], { icon, interactive: false, keyboard: false }));
  }
  return markers;
}
