// Values as people read them. An unknown one is a dash.

export const fixed = (value, digits, unit = "") => (value == null ? "–" : value.toFixed(digits) + unit);

export const signed = (seconds) => (seconds > 0 ? "+" : "") + seconds.toFixed(2);

// Like 3.4, or ≥ 6.1 for a lower bound.
export const magnitudeOf = ({ magnitude, magnitude_is_lower_bound }) => (magnitude_is_lower_bound ? "≥ " : "") + fixed(magnitude, 1);

export const kilometres = (km) => fixed(km, Math.abs(km) < 1 ? 2 : 1);

export const dateAndTime = (time) => time.slice(0, 19).replace("T", " ");

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const wrapped = (degrees) => degrees - 360 * Math.round(degrees / 360);

export const latitudeText = (degrees, digits) => `${Math.abs(degrees).toFixed(digits)}°${degrees < 0 ? "S" : "N"}`;

export const longitudeText = (degrees, digits) =>
  `${Math.abs(wrapped(degrees)).toFixed(digits)}°${wrapped(degrees) < 0 ? "W" : "E"}`;

export const place = ({ latitude, longitude }) => `${latitudeText(latitude, 3)} ${longitudeText(longitude, 3)}`;

export function ago(time, now) {
  if (time == null) return "never";
  const minutes = (Date.parse(now) - Date.parse(time)) / 60000;
  if (minutes < 1) return "just now";
  if (minutes < 120) return `${Math.floor(minutes)} min ago`;
  return minutes < 2880 ? `${Math.floor(minutes / 60)} h ago` : `${Math.floor(minutes / 1440)} days ago`;
}
