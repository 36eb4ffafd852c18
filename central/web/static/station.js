// One station: its noise, pick rate, residuals and outages over the last weeks, and its recent cuttings.

import { address, remembering } from "./api.js";
import { element, eventLink, facts, find, onWidthChange, shape, show } from "./dom.js";
import { health } from "./fleet.js";
import { ago, coordinates, dateAndTime, DAY_MS, duration, fixed, HOUR_MS, MINUTE_MS, rounded, signed } from "./format.js";
import { dot, label, numberTicks, scale, timeFrame, tracePath } from "./plot.js";

const PLOT_PX = 104;
const CUTTING_PX = 44;

export class StationView {
  #dialog = find("#station");
  #askHistory = remembering();
  #askCuttings = remembering();
  #shown = null;

  constructor(onClose) {
    const again = () => this.#shown && this.show(...this.#shown);
    this.#dialog.onclose = () => this.#shown && !this.#dialog.open && onClose();
    find("#station-days").onchange = again;
    onWidthChange(this.#dialog, again);
  }

  hide() {
    this.#shown = null;
    this.#dialog.close();
  }

  async show(station, now) {
    if (station.id !== this.#shown?.[0].id) {
      for (const part of this.#dialog.querySelectorAll("svg, ul")) part.replaceChildren();
      this.#dialog.showModal();
    }
    const shown = (this.#shown = [station, now]);
    showFacts(station, now);
    const [days, nowMs] = [find("#station-days").value, Date.parse(now)];
    const columns = Math.max(find("#cuttings").clientWidth, 50);
    const [history, recent] = await Promise.all([
      this.#askHistory(`${address("stations", station.id, "history")}?days=${days}`, Math.floor(nowMs / MINUTE_MS)).catch(() => null),
      this.#askCuttings(`${address("stations", station.id, "cuttings")}?low_hz=1&columns=${columns}`, station.last_cutting_heard).catch(() => null),
    ]);
    if (shown !== this.#shown) return;
    if (history) showHistory(history, [nowMs - days * DAY_MS, nowMs]);
    else show(find("#outages"), [remark("The history cannot be read just now.")]);
    const items = recent?.cuttings.map((cutting) => cuttingItem(station.id, cutting)) ?? [remark("The cuttings cannot be read just now.")];
    show(find("#cuttings"), items.length ? items : [remark("The hub has none from this station.")]);
  }
}

const remark = (words) => element("li", { class: "hint" }, words);

function showFacts(station, now) {
  const status = station.status ?? {};
  find("#station h2").textContent = station.id;
  show(find("#station-health"), health(station));
  show(
    find("#station dl"),
    facts([
      ["Position", station.latitude == null ? "–" : `${coordinates(station)}, ${fixed(station.elevation_m, 0, "\u00a0m")}`],
      ["Last heard", ago(station.last_heard, now)],
      ["Channels", status.channels?.join(", ") || "–"],
      ["P · S delay", station.p_delay_s == null ? "–" : `${signed(station.p_delay_s)} · ${signed(station.s_delay_s)} s`],
      ["Software", [status.version, status.model].filter(Boolean).join(", ") || "–"],
    ]),
  );
}

function showHistory({ hours, residuals, outages }, spanMs) {
  const spells = outages.map(({ start, end }) => [Date.parse(start), end ? Date.parse(end) : spanMs[1]]);
  const draw = (selector, range, ticks, content) => {
    const frame = timeFrame(find(selector), PLOT_PX, spanMs, range, ticks);
    const shades = spells.map(([startMs, endMs]) => {
      const x = frame.x(Math.max(startMs, spanMs[0]));
      return shape("rect", { class: "outage", x, y: frame.top, width: Math.max(frame.x(endMs) - x, 1.5), height: frame.bottom - frame.top });
    });
    const drawn = content(frame).filter((path) => path.getAttribute("d"));
    const empty = label(frame.x((spanMs[0] + spanMs[1]) / 2), PLOT_PX / 2, "nothing recorded yet", { class: "halo", "text-anchor": "middle" });
    show(find(selector), [...frame.axes, ...shades, ...(drawn.length ? drawn : [empty])]);
  };
  const hourly = (value) => hours.filter((hour) => Number.isFinite(value(hour))).map((hour) => [Date.parse(hour.time), value(hour)]);

  const noise = hourly(({ noise_counts }) => Math.log10(noise_counts));
  const powers = noise.length ? noise.map(([, power]) => power) : [1];
  const decades = [Math.floor(Math.min(...powers)), Math.floor(Math.max(...powers)) + 1];
  const decadeTicks = numberTicks(decades, Math.min(decades[1] - decades[0], 4)).map(([power]) => [power, rounded(10 ** power)]);
  draw("#noise", decades, decadeTicks, (frame) => [hourLine(noise, frame, spanMs)]);

  const rates = hourly(({ picks_per_hour }) => picks_per_hour);
  draw("#rate", [0, 1.1 * Math.max(4, ...rates.map(([, rate]) => rate))], undefined, (frame) => [hourLine(rates, frame, spanMs)]);

  const reachS = 1.1 * Math.max(0.2, ...residuals.map(({ residual_s }) => Math.abs(residual_s)));
  draw("#residuals", [-reachS, reachS], numberTicks([-reachS, reachS], 5), ({ x, y }) =>
    ["S", "P"].map((phase) => {
      const dots = residuals.filter((each) => each.phase === phase).map((each) => dot(x(Date.parse(each.time)), y(each.residual_s), 2));
      return shape("path", { class: `dots ${phase}`, d: dots.join("") });
    }),
  );

  const items = outages.map(({ start, end, reason }, index) => {
    const length = `for ${duration(spells[index][1] - spells[index][0])}${end ? "" : " so far"}`;
    return element("li", {}, `${dateAndTime(start).slice(0, 16)} UTC, ${length} `, element("small", {}, `“${reason}”`));
  });
  show(find("#outages"), items.length ? items : [remark("None in this period.")]);
}

// It breaks where an hour is missing, and a lone hour shows as a dot.
function hourLine(points, { x, y }, [firstMs, lastMs]) {
  const steps = points.map(([ms, value], index) => {
    const point = `${x(Math.min(Math.max(ms + HOUR_MS / 2, firstMs), lastMs))} ${y(value)}`;
    return ms - points[index - 1]?.[0] === HOUR_MS ? `L${point}` : `M${point}h.5`;
  });
  return shape("path", { class: "line", d: steps.join("") });
}

function cuttingItem(stationId, { start, end, event_id, trace }) {
  const lengthS = (Date.parse(end) - Date.parse(start)) / 1000;
  const about = [`${lengthS.toFixed(0)} s`, ...(trace ? [trace.channel, `peak ${rounded(trace.peak_counts)} counts`] : [])];
  const words = element(
    "p",
    {},
    element("span", {}, `${dateAndTime(start)} UTC`),
    element("span", { class: "hint" }, about.join(" · ")),
    event_id ? eventLink(event_id, "Its event") : element("span", { class: "hint" }, "in no event"),
    element("a", { href: `${address("stations", stationId, "mseed")}?${new URLSearchParams({ start, end })}`, download: "" }, "miniSEED"),
  );
  const frame = { class: "plot", height: CUTTING_PX, viewBox: `0 0 1000 ${CUTTING_PX}`, preserveAspectRatio: "none" };
  const drawing = trace ? [shape("svg", frame, tracePath(trace, scale([0, lengthS], [0, 1000]), CUTTING_PX / 2, CUTTING_PX / 2 - 1))] : [];
  return element("li", {}, words, ...drawing);
}
