// The record section: each station's cutting, the nearest first. The locator filters and thins the samples.

import { address, request } from "./api.js";
import { find, onWidthChange, shape, show, stationAddress } from "./dom.js";
import { fixed, kilometres, MINUTE_MS, rounded } from "./format.js";
import { showPager } from "./pager.js";
import { bottomAxis, label, numberTicks, onDragAcross, scale, tracePath } from "./plot.js";

const ROWS = 12;
const ROW_PX = 62;
const SPAN_S = { least: 0.2, most: 899, farthest: 3000 };
const FRESH_MS = 10 * MINUTE_MS; // for so long an event's cuttings may still be growing
const BOUNDS = { ok: "", noisy: "≤" };

export class RecordSection {
  #svg = find("#section svg");
  #event = null;
  #stamp = null;
  #zoomS = null;
  #page = 0;
  #drawn = null;
  #latestLoad = 0;

  constructor() {
    onWidthChange(find("#section"), () => this.#load());
    find("#band").onchange = find("#component").onchange = () => this.#load();
    onDragAcross(this.#svg, (left, right) => this.#drawn && this.#zoom(this.#drawn.x.inverse(left), this.#drawn.x.inverse(right)));
    find("#section .buttons").onclick = ({ target }) => target.dataset.move && this.#drawn && this.#move(target.dataset.move);
  }

  // `pieceCount` tells when more samples have come, for any event.
  show(event, pieceCount, nowMs) {
    if (event?.id !== this.#event?.id) {
      [this.#zoomS, this.#page, this.#drawn] = [null, 0, null];
      show(this.#svg, []);
      find("#event-mseed").hidden = true;
    }
    this.#event = event;
    const isFresh = event && nowMs - Date.parse(event.time) < FRESH_MS;
    const stamp = `${event?.id} ${event?.revision} ${isFresh ? pieceCount : Math.floor(nowMs / FRESH_MS)}`;
    if (stamp !== this.#stamp) this.#load();
    this.#stamp = stamp;
  }

  #move(way) {
    const [startS, endS] = this.#zoomS ?? this.#drawn.spanS;
    const lengthS = endS - startS;
    const shares = { earlier: [-0.4, -0.4], later: [0.4, 0.4], in: [0.25, -0.25], out: [-0.5, 0.5] }[way];
    if (shares) return this.#zoom(startS + shares[0] * lengthS, endS + shares[1] * lengthS);
    this.#zoomS = null;
    this.#load();
  }

  #zoom(startS, endS) {
    const halfS = Math.min(Math.max(endS - startS, SPAN_S.least), SPAN_S.most) / 2;
    const middleS = Math.min(Math.max((startS + endS) / 2, -SPAN_S.farthest), SPAN_S.farthest);
    this.#zoomS = [middleS - halfS, middleS + halfS];
    this.#load();
  }

  async #load() {
    const thisLoad = ++this.#latestLoad;
    if (!this.#event || find("#event .columns").hidden) return;
    const query = new URLSearchParams(find("#band").value);
    const columns = Math.min(Math.max(this.#svg.clientWidth, 50), 2000);
    const wanted = { component: find("#component").value, columns, limit: ROWS, offset: this.#page * ROWS };
    if (this.#zoomS) [wanted.start_s, wanted.end_s] = this.#zoomS.map((seconds) => seconds.toFixed(3));
    for (const [name, value] of Object.entries(wanted)) query.set(name, value);
    const section = await request(`${address("events", this.#event.id, "section")}?${query}`).catch((error) => error);
    if (thisLoad !== this.#latestLoad || !section) return;
    if (section instanceof Error) {
      this.#stamp = null;
      find("#section .note").textContent = `The cuttings cannot be shown: ${section.message}.`;
    } else this.#draw(section);
  }

  #draw({ start_s, end_s, total, stations }) {
    const isNarrow = this.#svg.clientWidth < 500;
    const [left, right, bottom] = [isNarrow ? 10 : 14, this.#svg.clientWidth - 14, stations.length * ROW_PX + 4];
    const spanS = [start_s, end_s];
    const x = scale(spanS, [left, right]);
    this.#drawn = { x, spanS };
    this.#svg.setAttribute("height", bottom + 32);
    this.#svg.dataset.span = spanS;
    show(this.#svg, [
      ...bottomAxis(numberTicks(spanS, (right - left) / 50), x, 4, bottom),
      label((left + right) / 2, bottom + 27, "seconds after the origin", { "text-anchor": "middle" }),
      ...stations.map((station, index) => row(station, x, spanS, 4 + index * ROW_PX, isNarrow)),
    ]);
    showPager(find("#section .pager"), this.#page, ROWS, total, (page) => {
      [this.#page, this.#zoomS] = [page, null];
      this.#load();
    });
    const hasSamples = stations.some(({ trace, picks }) => trace && picks.length);
    if (hasSamples) find("#event-mseed").hidden = false;
    find("#section .note").textContent = find("#event-mseed").hidden ? "The hub has no cuttings of this event: none has come, or they have made room for newer ones." : "";
  }
}

function row({ station, distance_km, picks, predicted_s, amplitude, trace }, x, [startS, endS], topPx, isNarrow) {
  const middle = topPx + 14 + (ROW_PX - 16) / 2;
  const half = (ROW_PX - 18) / 2;
  const isShown = (seconds) => startS <= seconds && seconds <= endS;
  const upright = (className, seconds, reachPx) => shape("path", { class: className, d: `M${x(seconds)} ${middle - reachPx}v${2 * reachPx}` });
  const name = shape("a", { href: stationAddress(station) }, label(x(startS), topPx + 11, station, { class: "halo" }));
  const about = [`${kilometres(distance_km)} km`, trace ? trace.channel : "no samples"];
  if (trace && !isNarrow) about.push(`peak ${rounded(trace.peak_counts)} counts`);
  const parts = [
    name,
    label(x(startS) + 7.5 * station.length + 6, topPx + 11, about.join(" · "), { class: "halo" }),
    trace ? tracePath(trace, x, middle, half) : shape("path", { class: "grid", d: `M${x(startS)} ${middle}H${x(endS)}` }),
    ...Object.entries(predicted_s).filter(([, seconds]) => isShown(seconds)).map(([phase, seconds]) => upright(`predicted ${phase}`, seconds, half + 1)),
    ...picks.filter(({ time_s }) => isShown(time_s)).flatMap(({ phase, time_s }) => [
      upright(`pick ${phase[0]}`, time_s, 0.6 * half),
      label(x(time_s) - 3, middle - 5, phase, { class: `phase halo ${phase[0]}`, "text-anchor": "end" }),
    ]),
  ];
  if (amplitude) {
    const { time_s, amplitude_nm, magnitude, channel, status } = amplitude;
    const reading = [`ML ${BOUNDS[status] ?? "≥"}${fixed(magnitude, 1)}`, `${rounded(amplitude_nm)} nm${isNarrow ? "" : ` on ${channel}`}`];
    if (status !== "ok") reading.splice(isNarrow ? 1 : 2, 1, status);
    parts.push(label(x(endS), topPx + 11, reading.join(" · "), { class: "amplitude halo", "text-anchor": "end" }));
    if (isShown(time_s)) parts.push(shape("path", { class: "amplitude halo", d: `M${x(time_s)} ${middle - half + 6}l-4 -7h8z` }));
  }
  return shape("g", { "data-station": station }, ...parts);
}
