// The table of stations, with those in trouble first.

import { badge, cell, element, find, show, stationAddress } from "./dom.js";
import { ago, fixed, signed } from "./format.js";

const MAX_ROWS = 300;
const TONES = ["silent", "troubled", "healthy"];

const problemTone = (problem) => (problem === "silent" ? "silent" : "troubled");

export const stationTone = ({ problems }) => (problems.length ? problemTone(problems[0]) : "healthy");

export function showFleet(stations, now) {
  const counts = new Map();
  for (const kind of stations.flatMap(({ problems }) => (problems.length ? problems : ["healthy"]))) {
    counts.set(kind, (counts.get(kind) ?? 0) + 1);
  }
  const totals = [...counts].sort();
  show(find("#health"), totals.map(([kind, count]) => badge(kind === "healthy" ? kind : problemTone(kind), `${count} ${kind}`)));

  const wanted = find("#search").value.trim().toLowerCase();
  const rank = (station) => TONES.indexOf(stationTone(station));
  const matches = stations
    .filter(({ id, problems }) => [id, ...problems].some((text) => text.toLowerCase().includes(wanted)))
    .sort((first, second) => rank(first) - rank(second));
  show(find("#fleet tbody"), matches.slice(0, MAX_ROWS).map((station) => row(station, now)));
  const cut = `${matches.length - MAX_ROWS} more are not shown: search by name or by problem.`;
  find("#fleet .note").textContent = !matches.length ? "No station matches." : matches.length > MAX_ROWS ? cut : "";
}

export function health({ problems, explanations, no_magnitude_reason }) {
  const badges = problems.length ? problems.map((problem) => badge(problemTone(problem), problem)) : [badge("healthy", "healthy")];
  return [
    ...badges,
    ...(problems.length ? [element("small", {}, explanations.join("; "))] : []),
    ...(no_magnitude_reason ? [element("small", { class: "unsized" }, `No magnitude: ${no_magnitude_reason}`)] : []),
  ];
}

function row(station, now) {
  const status = station.status ?? {};
  return element(
    "tr",
    { "data-station": station.id },
    cell("", element("a", { href: stationAddress(station.id) }, station.id)),
    cell("wraps", ...health(station)),
    cell("", ago(station.last_heard, now)),
    cell("number", fixed(status.picks_per_hour ?? station.picks_last_hour, 0)),
    cell("number wide", fixed(status.noise_counts, 0)),
    cell("number wide", fixed(status.packet_loss == null ? null : 100 * status.packet_loss, 1, "%")),
    cell("number wide", fixed(status.spool_depth, 0)),
    cell("number wide", fixed(status.cpu_temperature_c, 0, " °C")),
    cell("wide", { true: "synced", false: "not synced" }[status.clock_synced] ?? "–"),
    cell("number wide", station.p_delay_s == null ? "–" : `${signed(station.p_delay_s)} · ${signed(station.s_delay_s)}`),
    cell("wide wraps", [status.version, status.model].filter(Boolean).join(", ") || "–"),
  );
}
