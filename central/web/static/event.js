// The chosen event: its facts, its downloads and its picks.

import { address } from "./api.js";
import { cell, element, facts, find, show, stationAddress } from "./dom.js";
import { coordinates, counted, fixed, kilometres, magnitudeText, signed } from "./format.js";
import { doubts, VERDICTS } from "./words.js";

const OUTLIER_WEIGHT = 0.3;

export const eventTitle = (event) =>
  (event.magnitude == null ? "" : `${event.magnitude_type} ${magnitudeText(event)} · `) + (event.place ?? coordinates(event));

export const eventTime = ({ time }) => `${time.replace("T", " ").slice(0, 21)} UTC`;

export function showEvent(event) {
  find("#event").hidden = !event;
  if (!event) return;
  find("#event h2").textContent = eventTitle(event);
  find("#event-time").textContent = eventTime(event);
  find("#event-link").href = `${location.pathname}#${encodeURIComponent(event.id)}`;
  find("#event-json").href = address("events", event.id);
  find("#event-quakeml").href = address("events", event.id, "quakeml");
  find("#event-mseed").href = address("events", event.id, "mseed");

  const isDissolved = event.withdrawn && event.review !== "false";
  find("#event-quakeml").hidden = find("#event .columns").hidden = isDissolved;
  find("#event .warning").hidden = !isDissolved && !event.poorly_constrained;
  find("#event .warning").textContent = isDissolved
    ? "Withdrawn: later picks showed that this was no earthquake of its own."
    : doubts(event);
  find("#verdict").hidden = !event.review;
  find("#verdict span").textContent = VERDICTS[event.review]?.[1] ?? "";

  show(
    find("#event dl"),
    facts([
      ["Magnitude", size(event)],
      ["Epicentre", `${coordinates(event)} ±\u00a0${kilometres(event.horizontal_error_km)}\u00a0km`],
      ["Depth", `${fixed(event.depth_km, 1)} ± ${kilometres(event.depth_error_km)} km`],
      ["Picks", `${event.pick_count} from ${counted(event.station_count, "station")}`],
      ["RMS residual", fixed(event.rms_s, 2, " s")],
      ["Azimuthal gap", fixed(event.azimuthal_gap_deg, 0, "°")],
      ["Revision", event.revision],
    ]),
  );
  const fullScaleS = Math.max(0.25, ...event.picks.map((pick) => Math.abs(pick.residual_s)));
  const nearestFirst = [...event.picks].sort((first, second) => first.distance_km - second.distance_km);
  find("#event table").hidden = !event.picks.length;
  show(find("#event tbody"), nearestFirst.map((pick) => pickRow(pick, fullScaleS)));
}

function size(event) {
  if (event.magnitude == null) return "not known";
  const value = event.magnitude_is_lower_bound ? `at least ${fixed(event.magnitude, 1)}` : `${fixed(event.magnitude, 1)} ± ${fixed(Math.max(event.magnitude_error, 0.1), 1)}`;
  return `${value} from ${counted(event.magnitude_station_count, "station")}`;
}

function pickRow(pick, fullScaleS) {
  const name = `${pick.network}.${pick.station}`;
  const bar = element("i", { class: pick.phase });
  bar.style[pick.residual_s < 0 ? "right" : "left"] = "50%";
  bar.style.width = `${(50 * Math.abs(pick.residual_s)) / fullScaleS}%`;
  return element(
    "tr",
    { class: pick.weight < OUTLIER_WEIGHT ? "outlier" : "", title: `Weight in the fit: ${pick.weight}. Station delay taken off: ${signed(pick.correction_s)} s` },
    cell("", element("a", { href: stationAddress(name) }, name)),
    cell("", (pick.branch ?? pick.phase) + ({ up: " ↑", down: " ↓" }[pick.polarity] ?? "")),
    cell("wide", pick.time.slice(11, 22)),
    cell("number", kilometres(pick.distance_km)),
    cell("number", signed(pick.residual_s)),
    cell("", element("div", { class: "residual" }, bar)),
  );
}
