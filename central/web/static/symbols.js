// An event's size and colour, which the map and the plot share.

import { element, find, show } from "./dom.js";
import { DAY_MS, HOUR_MS } from "./format.js";

// From warm to cool, with no green, which colour-blind readers confuse with red.
const COLOURS = ["#d7191c", "#f58518", "#e3bb22", "#4f9fc9", "#8c86c2"];
const CLASSES = {
  age: { limits: [HOUR_MS, DAY_MS, 7 * DAY_MS, 30 * DAY_MS], names: ["last hour", "day", "week", "month", "older"] },
  depth: { limits: [5, 10, 20, 70], names: ["to 5 km", "10", "20", "70", "deeper"] },
};

export const radiusPx = ({ magnitude }) => (magnitude == null ? 2.5 : Math.min(Math.max(1.9 * 1.45 ** magnitude, 2), 26));

export function colourer(nowMs) {
  const by = find("#colouring").value;
  return (event) => {
    const value = by === "age" ? nowMs - event.time_ms : event.depth_km;
    return COLOURS[CLASSES[by].limits.filter((limit) => limit <= value).length];
  };
}

export function showColourKey() {
  const keys = CLASSES[find("#colouring").value].names.map((name, index) => {
    const dot = element("i", { class: "key" }, "●");
    dot.style.color = COLOURS[index];
    return element("span", {}, dot, ` ${name}`);
  });
  show(find("#colour-key"), keys);
}
