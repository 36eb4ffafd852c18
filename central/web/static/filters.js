// Which events are shown, in what order, and which page of them. The address holds all of it.

import { element, find } from "./dom.js";
import { DAY_MS, MINUTE_MS } from "./format.js";
import { CAVEATS, VERDICTS } from "./words.js";

export const PAGE_SIZE = 50;
const ORDER = /^(time|magnitude|depth)(-asc)?$/;
const STEADY_MS = 10 * MINUTE_MS; // a period's start moves in steps, so that its answers can be kept
const TYPING_MS = 300;

export class Filters {
  order = "time";
  page = 0;
  #form = find("#filters");
  #fields = [...this.#form.querySelectorAll("[name]")];
  #onChange;

  constructor(onChange) {
    const options = (words) => Object.entries(words).map(([value, [name]]) => element("option", { value }, name));
    this.#form.caveats.append(...options(CAVEATS));
    this.#form.review.append(...options(VERDICTS));
    this.#readAddress();
    this.#onChange = onChange;
    let typing;
    this.#form.oninput = ({ target }) => {
      clearTimeout(typing);
      typing = setTimeout(() => this.turnTo(0), target.matches("input") ? TYPING_MS : 0);
    };
    this.#form.onchange = this.#form.oninput;
    this.#form.onsubmit = (input) => input.preventDefault();
    find("#clear-filters").onclick = () => {
      this.#form.reset();
      this.turnTo(0);
    };
    addEventListener("popstate", () => {
      this.#readAddress();
      onChange();
    });
  }

  get isFiltering() {
    return this.#chosen().length > 0;
  }

  // The first and last time in ms. An open end is null.
  spanMs(nowMs) {
    const { period, start, end } = Object.fromEntries(this.#chosen());
    if (period === "dates") return [start, end].map((text) => (text ? Date.parse(`${text}Z`) : null));
    return [period ? Math.floor(nowMs / STEADY_MS) * STEADY_MS - period * DAY_MS : null, null];
  }

  timeQuery(nowMs) {
    const ends = this.spanMs(nowMs).map((ms, index) => [index ? "end" : "start", ms]);
    return ends.filter(([, ms]) => ms != null).map(([name, ms]) => [name, new Date(ms).toISOString()]);
  }

  query(nowMs) {
    return [...this.timeQuery(nowMs), ...this.#chosen().filter(([name]) => !["period", "start", "end"].includes(name))];
  }

  sortBy(key) {
    this.order = this.order === key ? `${key}-asc` : key;
    this.turnTo(0);
  }

  narrowTo(startMs, endMs) {
    const minute = (ms, round) => new Date(round(ms / MINUTE_MS) * MINUTE_MS).toISOString().slice(0, 16);
    this.#form.period.value = "dates";
    this.#form.start.value = minute(startMs, Math.floor);
    this.#form.end.value = minute(endMs, Math.ceil);
    this.turnTo(0);
  }

  turnTo(page) {
    this.page = page;
    const url = new URL(location);
    url.search = new URLSearchParams(this.#chosen());
    if (this.order !== "time") url.searchParams.set("order", this.order);
    if (page) url.searchParams.set("page", page + 1);
    history.replaceState(null, "", url);
    this.#tidy();
    this.#onChange();
  }

  #chosen() {
    const hasDates = this.#form.period.value === "dates";
    return this.#fields
      .filter((field) => field.value && field.validity.valid && (hasDates || !field.closest(".date")))
      .map(({ name, value }) => [name, value]);
  }

  #readAddress() {
    const given = new URLSearchParams(location.search);
    for (const field of this.#fields) {
      field.value = given.get(field.name) ?? "";
      if (field.selectedIndex < 0) field.value = "";
    }
    this.order = ORDER.test(given.get("order")) ? given.get("order") : "time";
    this.page = /^[1-9]\d{0,6}$/.test(given.get("page")) ? given.get("page") - 1 : 0;
    this.#tidy();
  }

  #tidy() {
    for (const label of this.#form.querySelectorAll(".date")) label.hidden = this.#form.period.value !== "dates";
    find("#clear-filters").hidden = !this.isFiltering;
  }
}
