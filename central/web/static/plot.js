// Axes and shapes for plots in SVG, and dragging across one.

import { shape } from "./dom.js";
import { DAY_MS, HOUR_MS, MINUTE_MS } from "./format.js";

const TIME_STEPS_MS = [
  ...[1, 2, 5, 10, 30].map((count) => count * MINUTE_MS),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR_MS),
  ...[1, 2, 4, 7, 14].map((count) => count * DAY_MS),
];
const MONTH_MS = 30.44 * DAY_MS;
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const TICK_PX = 64;
const DRAG_PX = 6;

export function scale([low, high], [fromPx, toPx]) {
  const toPixels = (value) => Math.round(10 * (fromPx + ((value - low) / (high - low)) * (toPx - fromPx))) / 10;
  toPixels.inverse = (px) => low + Math.min(Math.max((px - fromPx) / (toPx - fromPx), 0), 1) * (high - low);
  return toPixels;
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.max(Math.floor(high / step + 1e-9) - first + 1, 0) }, (_, index) => (first + index) * step);
}

// Each tick is a value and its label.
export function numberTicks([low, high], most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power * most >= high - low - 1e-9);
  return multiples(step, low, high).map((value) => [value, (value + 0).toLocaleString("en", { maximumFractionDigits: 4 })]);
}

function timeTicks([low, high], most) {
  const stepMs = TIME_STEPS_MS.find((each) => each * most >= high - low);
  if (stepMs) {
    return multiples(stepMs, low, high).map((ms) => {
      const date = new Date(ms);
      return [ms, ms % DAY_MS ? date.toISOString().slice(11, 16) : `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`];
    });
  }
  const months = [1, 2, 3, 6, 12, 24, 60, 120, 600].find((each) => each * MONTH_MS * most >= high - low) ?? 1200;
  return multiples(months, low / MONTH_MS - 1, high / MONTH_MS + 1)
    .map((month) => new Date(Date.UTC(1970, month)))
    .filter((date) => low <= date && date <= high)
    .map((date) => [+date, date.getUTCMonth() ? MONTHS[date.getUTCMonth()] : `${date.getUTCFullYear()}`]);
}

export const label = (x, y, words, attributes = {}) => shape("text", { x, y, ...attributes }, words);

export const dot = (x, y, radius) => `M${x - radius} ${y}a${radius} ${radius} 0 1 0 ${2 * radius} 0a${radius} ${radius} 0 1 0 ${-2 * radius} 0`;

export const bottomAxis = (ticks, x, topPx, bottomPx) =>
  ticks.flatMap(([value, words]) => [
    shape("path", { class: "grid", d: `M${x(value)} ${topPx}V${bottomPx}` }),
    label(x(value), bottomPx + 13, words, { "text-anchor": "middle" }),
  ]);

// Sizes a plot of values against time, and gives its scales and axes.
export function timeFrame(svg, heightPx, spanMs, range, ticks = numberTicks(range, 4)) {
  svg.setAttribute("height", heightPx);
  const left = 18 + 7 * Math.max(svg.closest("dialog") ? 5 : 2, ...ticks.map(([, words]) => words.length));
  const [right, top, bottom] = [svg.clientWidth - 20, 8, heightPx - 20];
  const [x, y] = [scale(spanMs, [left, right]), scale(range, [bottom, top])];
  const axes = [
    ...bottomAxis(timeTicks(spanMs, (right - left) / TICK_PX), x, top, bottom),
    ...ticks.flatMap(([value, words]) => [
      shape("path", { class: "grid", d: `M${left} ${y(value)}H${right}` }),
      label(left - 6, y(value) + 4, words, { "text-anchor": "end" }),
    ]),
  ];
  return { x, y, top, bottom, axes };
}

export function tracePath({ segments }, x, middlePx, halfHeightPx) {
  const lines = segments.map(({ start_s, step_s, permille }) =>
    permille.map((value, index) => `${x(start_s + index * step_s)} ${(middlePx - (value * halfHeightPx) / 1000).toFixed(1)}`),
  );
  return shape("path", { class: "trace", d: lines.map((points) => `M${points.join("L")}`).join("") });
}

// `onRange` gets the pixels at both ends of a drag, and `onPoint` those of a click.
export function onDragAcross(svg, onRange, onPoint = () => {}) {
  const band = shape("rect", { class: "selection", y: 0, height: "100%" });
  const where = ({ clientX, clientY }) => [clientX - svg.getBoundingClientRect().left, clientY - svg.getBoundingClientRect().top];
  let startPx = null;
  const ends = (input) => [startPx, where(input)[0]].sort((first, second) => first - second);
  svg.onpointerdown = (input) => {
    if (input.button || input.target.closest("a")) return;
    [startPx] = where(input);
    svg.setPointerCapture(input.pointerId);
  };
  svg.onpointermove = (input) => {
    if (startPx == null) return;
    const [left, right] = ends(input);
    band.setAttribute("x", left);
    band.setAttribute("width", right - left);
    svg.append(band);
  };
  svg.onpointercancel = () => {
    startPx = null;
    band.remove();
  };
  svg.onpointerup = (input) => {
    if (startPx == null) return;
    const [left, right] = ends(input);
    svg.onpointercancel();
    if (right - left > DRAG_PX) onRange(left, right);
    else onPoint(...where(input));
  };
}
