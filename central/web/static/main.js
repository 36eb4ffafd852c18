// Polls the API and keeps the page up to date. The address's fragment names the chosen event, or a station.

import { address, remembering, request } from "./api.js";
import { showDistant } from "./distant.js";
import { find } from "./dom.js";
import { eventTitle, showEvent } from "./event.js";
import { showEventList } from "./events.js";
import { Filters, PAGE_SIZE } from "./filters.js";
import { showFleet } from "./fleet.js";
import { counted, MINUTE_MS } from "./format.js";
import { NetworkMap } from "./map.js";
import { lastPage } from "./pager.js";
import { Review } from "./review.js";
import { RecordSection } from "./section.js";
import { StationView } from "./station.js";
import { colourer, showColourKey } from "./symbols.js";
import { Timeline } from "./timeline.js";

const POLL_MS = 2000;
const POLL_MS_PER_STATION = 5; // the list of a large fleet is fetched less often
const OVERVIEW_MS_PER_EVENT = 5; // and so is a crowded map
const MAX_DISTANT = 50;

const filters = new Filters(refresh);
const map = new NetworkMap(choose);
const timeline = new Timeline(choose, (startMs, endMs) => filters.narrowTo(startMs, endMs));
const section = new RecordSection();
const review = new Review((id) => (named().eventId === id ? refresh() : choose(id)));
const stationView = new StationView(() => (location.hash = encodeURIComponent(wantedId)));
const [askList, askOverview, askEvent] = [remembering(), remembering(), remembering()];

let wantedId = ""; // it outlasts a look at a station
let stations = [];
let stationsDueMs = 0;
let overviewStamp = { dueMs: 0 };
let drawn = {};
let serverTime = new Date().toISOString();
let scrollsToEvent = Boolean(named().eventId);
let latestRefresh = 0;
let timer;

function choose(id) {
  location.hash = encodeURIComponent(id);
}

function named() {
  const [, station, id] = location.hash.match(/^#?(station\/)?(.*)$/);
  return station ? { stationId: id.toUpperCase() } : { eventId: id };
}

async function load() {
  const summary = await request(address("summary"));
  const [nowMs, changed] = [Date.parse(summary.time), summary.events_changed];
  const query = (path, ...pairs) => `${address(path)}?${new URLSearchParams(pairs)}`;
  const paging = Object.entries({ order: filters.order, limit: PAGE_SIZE, offset: filters.page * PAGE_SIZE });
  if (performance.now() >= overviewStamp.dueMs && changed !== overviewStamp.changed) {
    overviewStamp = { changed, dueMs: performance.now() + OVERVIEW_MS_PER_EVENT * (drawn.events?.length ?? 0) };
  }
  const [list, overview, { distant }, fleet] = await Promise.all([
    askList(query("events", ...filters.query(nowMs), ...paging), changed),
    askOverview(query("overview", ...filters.query(nowMs)), overviewStamp.changed),
    request(query("distant", ...filters.timeQuery(nowMs), ["limit", MAX_DISTANT])),
    performance.now() >= stationsDueMs && request(address("stations")),
  ]);
  if (fleet) {
    ({ stations } = fleet);
    stationsDueMs = performance.now() + POLL_MS_PER_STATION * stations.length;
  }
  wantedId = named().eventId ?? wantedId;
  const id = wantedId || list.events[0]?.id;
  const chosen = /^[\w-]+$/.test(id ?? "") ? await askEvent(address("events", id), changed) : null;
  return { summary, list, overview, distant, chosen };
}

async function refresh() {
  clearTimeout(timer);
  const thisRefresh = ++latestRefresh;
  const loaded = await load().catch(() => null);
  if (thisRefresh !== latestRefresh) return;
  timer = setTimeout(refresh, POLL_MS);
  if (!loaded) return showLink("alarm", "Locator not answering");
  const { summary, list, overview, distant, chosen } = loaded;
  if (filters.page > lastPage(list.total, PAGE_SIZE)) return filters.turnTo(lastPage(list.total, PAGE_SIZE));
  serverTime = summary.time;
  showSummary(summary);
  showEventList(list, chosen?.id, filters);
  showEvent(chosen);
  review.offer(chosen, summary.can_review);
  section.show(chosen, summary.waveforms.pieces, Date.parse(serverTime));
  showDistant(distant);
  showFleet(stations, serverTime);
  map.show(stations, chosen);
  showOverview(overview, chosen);
  showNamed(chosen);
}

// Thousands of events are drawn again only when they change, and each minute as they age.
function showOverview(overview, chosen) {
  const nowMs = Date.parse(serverTime);
  const look = `${find("#colouring").value} ${Math.floor(nowMs / MINUTE_MS)}`;
  const colourOf = colourer(nowMs);
  if (overview !== drawn.overview || look !== drawn.look) {
    const events = overview.events.map((row) => Object.fromEntries(overview.columns.map((name, index) => [name, row[index]])));
    drawn = { overview, look, events };
    map.showEvents(events, colourOf);
    showColourKey();
  } else if (chosen?.id === drawn.chosenId) return;
  drawn.chosenId = chosen?.id;
  timeline.show({ events: drawn.events, total: overview.total, colourOf, chosen, spanMs: filters.spanMs(nowMs), nowMs });
}

function showNamed(chosen) {
  const { stationId, eventId } = named();
  const station = stations.find(({ id }) => id === stationId);
  if (station) stationView.show(station, serverTime);
  else stationView.hide();
  find("#missing").hidden = !(stationId ? !station : eventId && !chosen);
  document.title = [station?.id ?? (eventId && chosen && eventTitle(chosen)), "shakepick"].filter(Boolean).join(" – ");
  const target = find(chosen ? "#event" : "#missing");
  if (scrollsToEvent && target.getBoundingClientRect().top > innerHeight - 80) target.scrollIntoView();
  scrollsToEvent = false;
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
    "Map by Leaflet, coasts from Natural Earth, towns from GeoNames (CC BY 4.0)";
}

find("#events tbody").onclick = ({ target }) => {
  scrollsToEvent = find("#events").offsetWidth > innerWidth * 0.8; // beside the map, the list should stay in view
  choose(target.closest("tr").dataset.event);
  refresh();
};
find("#search").oninput = () => showFleet(stations, serverTime);
find("#colouring").onchange = refresh;
addEventListener("hashchange", refresh);
refresh();
