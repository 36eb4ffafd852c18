// Magnitude against time. A click chooses an event, and a drag narrows the period.

import { find, onWidthChange, shape, show } from "./dom.js";
import { counted, HOUR_MS } from "./format.js";
import { dot, numberTicks, onDragAcross, timeFrame } from "./plot.js";
import { radiusPx } from "./symbols.js";

const HEIGHT_PX = 128;
const REACH_PX = 14;
const DOT_SHARE = 0.7; // of an event's radius on the map

export class Timeline {
  #svg = find("#timeline svg");
  #shown = null;
  #frame = null;
  #heightOf = null;

  constructor(onChoose, onNarrow) {
    onWidthChange(find("#timeline"), () => this.#shown && this.show(this.#shown));
    const narrow = (left, right) => this.#frame && onNarrow(this.#frame.x.inverse(left), this.#frame.x.inverse(right));
    onDragAcross(this.#svg, narrow, (x, y) => {
      const apart = (event) => Math.hypot(this.#frame.x(event.time_ms) - x, this.#heightOf(event) - y);
      const near = this.#shown?.events.filter((event) => apart(event) < REACH_PX) ?? [];
      if (near.length) onChoose(near.sort((first, second) => apart(first) - apart(second))[0].id);
    });
  }

  show(shown) {
    const { events, total, colourOf, chosen, spanMs, nowMs } = (this.#shown = shown);
    find("#timeline .hint").textContent =
      events.length < total ? `Map and plot show the ${events.length.toLocaleString("en")} largest and latest of ${counted(total, "event")}.` : "Drag to narrow the period.";
    const magnitudes = events.map(({ magnitude }) => magnitude).filter((each) => each != null);
    const least = magnitudes.length ? Math.floor(Math.min(...magnitudes)) : 0;
    const most = Math.max(least + 2, ...magnitudes.map((each) => Math.ceil(each + 0.2)));
    const ticks = numberTicks([least, most], Math.min(most - least, 6));
    const unknown = magnitudes.length < events.length ? least - (most - least) / 6 : least; // a row of their own
    if (unknown < least) ticks.push([unknown, "?"]);
    const frame = (this.#frame = timeFrame(this.#svg, HEIGHT_PX, span(events, spanMs, nowMs), [unknown, most], ticks));
    this.#heightOf = ({ magnitude }) => frame.y(magnitude ?? unknown);
    const circle = (event, morePx = 0) => dot(frame.x(event.time_ms), this.#heightOf(event), +(DOT_SHARE * radiusPx(event) + morePx).toFixed(1));

    const paths = new Map();
    for (const event of events) {
      const key = `${colourOf(event)} ${event.poorly_constrained ? "stroke" : "fill"}`;
      paths.set(key, (paths.get(key) ?? "") + circle(event));
    }
    const dots = [...paths].map(([key, d]) => {
      const [colour, paint] = key.split(" ");
      return shape("path", { d, fill: "none", opacity: 0.8, [paint]: colour });
    });
    const rings = events.filter(({ id }) => id === chosen?.id).map((event) => shape("path", { class: "chosen", d: circle(event, 2) }));
    show(this.#svg, [...frame.axes, ...dots, ...rings]);
  }
}

function span(events, [startMs, endMs], nowMs) {
  const times = events.map(({ time_ms }) => time_ms);
  const last = endMs ?? Math.max(nowMs, ...times);
  const first = startMs ?? Math.min(last - HOUR_MS / 6, ...times);
  return first < last ? [startMs ?? first - (last - first) / 50, last] : [last - HOUR_MS, last];
}
