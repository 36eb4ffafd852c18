// The list of events, and the chosen one with its picks.

import { badge, cell, element, find, show } from "./dom.js";
import { counted, dateAndTime, fixed, kilometres, place, signed, magnitudeOf } from "./format.js";

const CAVEATS = {
  few_picks: "too few picks to check one another",
  wide_gap: "its stations all lie to one side",
  large_error: "a large location error",
  at_limit: "at the edge of the searched volume",
  at_ceiling: "its depth is held at the ground's surface",
  amid_noise: "it may be a chance meeting of stray picks, as in a thunderstorm",
  maybe_distant: "a wave from far away fits its picks nearly as well",
};
const DOUBTS = {
  clipped: ["≥ ", "the sensor was clipped"],
  gapped: ["≥ ", "the record has a gap"],
  incomplete: ["≥ ", "the record ends early"],
  overlapped: ["≥ ", "another earthquake's waves cut in"],
  noisy: ["≤ ", "the waves are no larger than the noise"],
};
const OUTLIER_WEIGHT = 0.3;

const reasons = (event) => event.caveats.map((caveat) => CAVEATS[caveat] ?? caveat).join("; ");

export function showEventList(events, chosenId, isCut) {
  const rows = events.map((event) =>
    element(
      "tr",
      { "data-event": event.id, class: event.id === chosenId ? "chosen" : "" },
      cell("", element("a", { href: `#${encodeURIComponent(event.id)}` }, dateAndTime(event.time))),
      cell("number size", magnitudeOf(event)),
      cell("wide", place(event)),
      cell("number", fixed(event.depth_km, 1)),
      cell("number", kilometres(event.horizontal_error_km)),
      cell("number wide", event.pick_count),
      cell("", event.poorly_constrained ? badge("troubled", "poor", `Poorly constrained: ${reasons(event)}`) : ""),
    ),
  );
  show(find("#events tbody"), rows);
  const empty = "No events yet. One appears within seconds when four picks from three places fit a source.";
  const cut = `These are the latest ${events.length}. For more, use shakepick export.`;
  find("#events .note").textContent = !events.length ? empty : isCut ? cut : "";
}

export function showEvent(event) {
  find("#event").hidden = !event;
  if (!event) return;
  find("#event h2").textContent = `${event.time.replace("T", " ").slice(0, 21)} UTC`;
  find("#event .heading p").textContent = `Revision ${event.revision}`;
  find("#event a").href = `api/v1/events/${encodeURIComponent(event.id)}`;
  const warning = find("#event .warning");
  warning.hidden = !event.withdrawn && !event.poorly_constrained;
  warning.textContent = event.withdrawn
    ? "Withdrawn: later picks showed that this was no earthquake of its own."
    : `Poorly constrained: ${reasons(event)}.`;

  const facts = [
    ["Magnitude", magnitudeText(event)],
    ["Epicentre", `${place(event)} ± ${kilometres(event.horizontal_error_km)} km`],
    ["Depth", `${fixed(event.depth_km, 1)} ± ${kilometres(event.depth_error_km)} km`],
    ["Picks", `${event.pick_count} from ${counted(event.station_count, "station")}`],
    ["RMS residual", fixed(event.rms_s, 2, " s")],
    ["Azimuthal gap", fixed(event.azimuthal_gap_deg, 0, "°")],
  ];
  show(find("#event dl"), facts.map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value))));

  const fullScaleS = Math.max(0.25, ...event.picks.map((pick) => Math.abs(pick.residual_s)));
  const nearestFirst = [...event.picks].sort((first, second) => first.distance_km - second.distance_km);
  const readingOf = (pick) => pick.phase === "P" && event.station_magnitudes.find((each) => each.network === pick.network && each.station === pick.station);
  show(find("#event tbody"), nearestFirst.map((pick) => pickRow(pick, fullScaleS, readingOf(pick))));
}

function magnitudeText(event) {
  if (event.magnitude == null) return "not measured";
  const error = event.magnitude_is_lower_bound ? "" : ` ± ${fixed(Math.max(event.magnitude_error, 0.1), 1)}`;
  return `${event.magnitude_type} ${magnitudeOf(event)}${error} from ${counted(event.magnitude_station_count, "station")}`;
}

function readingCell(reading) {
  if (!reading) return cell("number", "");
  const [sign, doubt] = DOUBTS[reading.status] ?? [""];
  const peaks = reading.amplitudes.map((peak) => `${peak.amplitude_nm.toLocaleString("en")} nm on ${peak.channel}`);
  const title = [...peaks, doubt, `weight ${reading.weight}`].filter(Boolean).join("; ");
  return cell("number", element("span", { title }, sign + fixed(reading.magnitude, 1)));
}

function pickRow(pick, fullScaleS, reading) {
  const bar = element("i", { class: pick.phase });
  bar.style[pick.residual_s < 0 ? "right" : "left"] = "50%";
  bar.style.width = `${(50 * Math.abs(pick.residual_s)) / fullScaleS}%`;
  return element(
    "tr",
    { class: pick.weight < OUTLIER_WEIGHT ? "outlier" : "", title: `Weight in the fit: ${pick.weight}. Station delay taken off: ${signed(pick.correction_s)} s` },
    cell("", `${pick.network}.${pick.station}`),
    cell("", (pick.branch ?? pick.phase) + ({ up: " ↑", down: " ↓" }[pick.polarity] ?? "")),
    cell("wide", pick.time.slice(11, 22)),
    cell("number", kilometres(pick.distance_km)),
    cell("number", signed(pick.residual_s)),
    cell("wide", element("div", { class: "residual" }, bar)),
    readingCell(reading),
  );
}
