// The list of arrivals from far away, which have a direction and no epicentre.

import { cell, element, find, show } from "./dom.js";
import { dateAndTime, fixed } from "./format.js";

const POINTS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];

// A P wave from farther away has dived deeper, so it crosses the network faster.
function reach(slowness) {
  if (slowness > 0.1) return "within about 2,000 km";
  return slowness > 0.038 ? "2,000 to 11,000 km" : "the far side of the Earth";
}

export function showDistant(arrivals) {
  find("#distant").hidden = !arrivals.length;
  show(find("#distant tbody"), arrivals.map(row));
}

function row(arrival) {
  const degrees = arrival.back_azimuth_deg;
  const arrow = element("i", { class: "arrow", "aria-hidden": "true" }, "↑");
  arrow.style.rotate = `${degrees}deg`;
  const direction = ` ${POINTS[Math.round(degrees / 45) % 8]}, ${fixed(degrees, 0)} ± ${fixed(arrival.back_azimuth_error_deg, 0, "°")}`;
  return element(
    "tr",
    { "data-distant": arrival.id },
    cell("wraps", element("a", { href: `api/v1/distant/${encodeURIComponent(arrival.id)}` }, dateAndTime(arrival.time))),
    cell("", arrow, direction),
    cell("number wide", `${fixed(arrival.slowness_s_per_km, 3)} ± ${fixed(arrival.slowness_error_s_per_km, 3)}`),
    cell("wraps", reach(arrival.slowness_s_per_km)),
    cell("number wide", arrival.pick_count),
  );
}
