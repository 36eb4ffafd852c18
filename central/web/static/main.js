// Polls the API and keeps the page up to date. The address's fragment names the chosen event.

import { showDistant } from "./distant.js";
import { find } from "./dom.js";
import { showEvent, showEventList } from "./events.js";
import { showFleet } from "./fleet.js";
import { counted } from "./format.js";
import { NetworkMap } from "./map.js";

const POLL_MS = 2000;
const POLL_MS_PER_STATION = 5; // the list of a large fleet is fetched less often
const TIMEOUT_MS = 20000;
const MAX_EVENTS = 500;
const MAX_DISTANT = 50;
const HOUR_MS = 3600000;

const choose = (id) => (location.hash = encodeURIComponent(id));
const map = new NetworkMap(choose);
let stations = [];
let stationsDueMs = 0;
let serverTime = new Date().toISOString();
let latestRefresh = 0;
let timer;

// Null for a thing that does not exist.
async function get(path) {
  const response = await fetch(`api/v1/${path}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (response.status === 404) return null;
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

function periodQuery(now) {
  const days = find("#period").value;
  const thisHourMs = Math.floor(Date.parse(now) / HOUR_MS) * HOUR_MS; // a steady address can be cached
  return days ? `&start=${new Date(thisHourMs - days * 24 * HOUR_MS).toISOString()}` : "";
}

async function load() {
  const summary = await get("summary");
  const { events } = await get(`events?limit=${MAX_EVENTS}${periodQuery(summary.time)}`);
  const { distant } = await get(`distant?limit=${MAX_DISTANT}${periodQuery(summary.time)}`);
  if (performance.now() >= stationsDueMs) {
    ({ stations } = await get("stations"));
    stationsDueMs = performance.now() + POLL_MS_PER_STATION * stations.length;
  }
  const wanted = location.hash.slice(1);
  const named = /^[\w-]+$/.test(wanted) ? await get(`events/${wanted}`) : null;
  return { summary, events, distant, chosen: named ?? (events.length ? await get(`events/${events[0].id}`) : null) };
}

async function refresh() {
  clearTimeout(timer);
  const thisRefresh = ++latestRefresh;
  const loaded = await load().catch(() => null);
  if (thisRefresh !== latestRefresh) return;
  timer = setTimeout(refresh, POLL_MS);
  if (!loaded) return showLink("alarm", "Locator not answering");
  const { summary, events, distant, chosen } = loaded;
  serverTime = summary.time;
  showSummary(summary);
  showEventList(events, chosen?.id, events.length === MAX_EVENTS);
  showEvent(chosen);
  showDistant(distant);
  showFleet(stations, serverTime);
  map.show(stations, events, chosen);
}

function showLink(tone, text) {
  find("#link").className = `badge ${tone}`;
  if (find("#link").textContent !== text) find("#link").textContent = text; // a screen reader says each change
}

function showSummary({ name, banner, version, counts, broker_connected, event_count, pending_pick_count }) {
  if (!broker_connected) showLink("alarm", "Broker not connected");
  else if (pending_pick_count > 100) showLink("troubled", `Catching up: ${counted(pending_pick_count, "pick")}`);
  else showLink("healthy", "● Live");
  find("#name").textContent = name ?? "";
  find("#banner").hidden = !banner;
  find("#banner").textContent = banner ?? "";
  const totals = [counted(stations.length, "station"), counted(event_count, "event"), counted(counts.picks, "pick")];
  find("#totals").textContent = totals.join(" · ");
  const rejected = counted(counts.malformed + counts.oversized + counts.wrong_station, "message");
  find("footer").textContent =
    `shakepick ${version} · ${rejected} rejected · Locations are automatic, with errors at 68% confidence · ` +
    "Coasts and borders from Natural Earth";
}

find("#events tbody").onclick = ({ target }) => choose(target.closest("tr").dataset.event);
find("#search").oninput = () => showFleet(stations, serverTime);
find("#period").onchange = refresh;
addEventListener("hashchange", refresh);
refresh();
