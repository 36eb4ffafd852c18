// What the map shows: a Mercator projection, with the centre's longitude as its middle.

import { wrapped } from "./format.js";

const RADIANS = Math.PI / 180;
const KM_PER_DEGREE = 111.195;
const PIXELS_PER_DEGREE = { least: 4, most: 200000 };
const LEAST_SPAN_DEG = 0.02;

const clamped = (value, low, high) => Math.min(Math.max(value, low), high);

export const northing = (latitude) => Math.asinh(Math.tan(clamped(latitude, -88, 88) * RADIANS)) / RADIANS;

export const latitudeOf = (north) => Math.atan(Math.sinh(north * RADIANS)) / RADIANS;

export class View {
  longitude = 0;
  north = 0;
  scale = PIXELS_PER_DEGREE.least;
  width = 1;
  height = 1;

  x(longitude) {
    return this.width / 2 + wrapped(longitude - this.longitude) * this.scale;
  }

  y(latitude) {
    return this.height / 2 - (northing(latitude) - this.north) * this.scale;
  }

  point({ latitude, longitude }) {
    return [this.x(longitude), this.y(latitude)];
  }

  contains(place) {
    const [x, y] = this.point(place);
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  // Longitudes here run on past the date line.
  get bounds() {
    const [across, up] = [this.width / 2 / this.scale, this.height / 2 / this.scale];
    return { west: this.longitude - across, east: this.longitude + across, south: this.north - up, north: this.north + up };
  }

  pixelsPerKm(latitude = latitudeOf(this.north)) {
    return this.scale / (KM_PER_DEGREE * Math.cos(latitude * RADIANS));
  }

  fit(places) {
    if (!places.length) return;
    const first = places[0].longitude;
    const easts = places.map(({ longitude }) => wrapped(longitude - first));
    const norths = places.map(({ latitude }) => northing(latitude));
    const middle = (values) => (Math.min(...values) + Math.max(...values)) / 2;
    const span = (values) => Math.max(Math.max(...values) - Math.min(...values), LEAST_SPAN_DEG);
    this.longitude = wrapped(first + middle(easts));
    this.north = middle(norths);
    this.#setScale(0.7 * Math.min(this.width / span(easts), this.height / span(norths)));
  }

  pan(rightPx, downPx) {
    this.longitude = wrapped(this.longitude - rightPx / this.scale);
    this.north = clamped(this.north + downPx / this.scale, northing(-88), northing(88));
  }

  // The point at x, y stays where it is.
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    this.pan(this.width / 2 - x, this.height / 2 - y);
    this.#setScale(this.scale * factor);
    this.pan(x - this.width / 2, y - this.height / 2);
  }

  #setScale(scale) {
    this.scale = clamped(scale, Math.max(PIXELS_PER_DEGREE.least, this.width / 180), PIXELS_PER_DEGREE.most);
  }
}
