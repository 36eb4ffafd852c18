// Values as people read them. An unknown one is a dash.

export const MINUTE_MS = 60000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

export const fixed = (value, digits, unit = "") => (value == null ? "–" : value.toFixed(digits).replace(/^-(?=[0.]+$)/, "") + unit);

export const signed = (seconds) => (seconds >= 0.005 ? "+" : "") + fixed(seconds, 2);

export const kilometres = (km) => fixed(km, Math.abs(km) < 1 ? 2 : 1);

export const dateAndTime = (time) => time.slice(0, 19).replace("T", " ");

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const wrapped = (degrees) => degrees - 360 * Math.round(degrees / 360);

const latitudeText = (degrees, digits) => `${Math.abs(degrees).toFixed(digits)}°${degrees < 0 ? "S" : "N"}`;

const longitudeText = (degrees, digits) =>
  `${Math.abs(wrapped(degrees)).toFixed(digits)}°${wrapped(degrees) < 0 ? "W" : "E"}`;

export const coordinates = ({ latitude, longitude }) => `${latitudeText(latitude, 3)} ${longitudeText(longitude, 3)}`;

export const magnitudeText = ({ magnitude, magnitude_is_lower_bound }) => (magnitude_is_lower_bound ? "≥" : "") + fixed(magnitude, 1);

export const rounded = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });

export function duration(ms) {
  if (ms < 2 * HOUR_MS) return `${Math.max(Math.floor(ms / MINUTE_MS), 1)} min`;
  return ms < 2 * DAY_MS ? `${Math.floor(ms / HOUR_MS)} h` : `${Math.floor(ms / DAY_MS)} days`;
}

export function ago(time, now) {
  if (time == null) return "never";
  const ms = Date.parse(now) - Date.parse(time);
  return ms < MINUTE_MS ? "just now" : `${duration(ms)} ago`;
}
