// The map: what is on it, and how it answers the mouse and the finger.

import { find, show } from "./dom.js";
import { eventMarker, eventSurroundings, graticule, scaleBar, stationMarkers } from "./markers.js";
import { View } from "./view.js";
import { drawWorld, loadWorld } from "./world.js";

const DRAG_PX = 4;

export class NetworkMap {
  #view = new View();
  #outlines = [];
  #stations = [];
  #events = [];
  #chosen = null;
  #isSteered = false; // until the user moves it, the map follows the stations and the chosen event
  #isDue = false;
  #pointers = new Map();
  #draggedPx = 0;

  constructor(onChoose) {
    const surface = find("#markers");
    new ResizeObserver(() => this.#redraw()).observe(surface);
    find("#zoom-in").onclick = () => this.#steer((view) => view.zoom(2));
    find("#zoom-out").onclick = () => this.#steer((view) => view.zoom(0.5));
    find("#zoom-fit").onclick = () => {
      this.#isSteered = false;
      this.#redraw();
    };
    surface.addEventListener("wheel", (input) => this.#onWheel(input), { passive: false });
    surface.onpointerdown = (input) => {
      this.#pointers.set(input.pointerId, input);
      this.#draggedPx = 0;
    };
    surface.onclick = ({ target }) => {
      if (target.dataset.event && this.#draggedPx < DRAG_PX) onChoose(target.dataset.event);
    };
    addEventListener("pointermove", (input) => this.#onMove(input));
    for (const end of ["pointerup", "pointercancel"]) addEventListener(end, ({ pointerId }) => this.#pointers.delete(pointerId));
    loadWorld().then((outlines) => {
      this.#outlines = outlines;
      find("#map").dataset.world = "loaded";
      this.#redraw();
    });
  }

  show(stations, events, chosen) {
    this.#stations = stations.filter(({ latitude }) => latitude != null);
    this.#events = events;
    this.#chosen = chosen?.withdrawn ? null : chosen;
    this.#redraw();
  }

  #onWheel(input) {
    input.preventDefault();
    const { left, top } = input.currentTarget.getBoundingClientRect();
    this.#steer((view) => view.zoom(1.3 ** -Math.sign(input.deltaY), input.clientX - left, input.clientY - top));
  }

  #onMove(input) {
    const before = this.#pointers.get(input.pointerId);
    if (!before) return;
    const other = [...this.#pointers.values()].find((pointer) => pointer !== before);
    const apart = (first, second) => Math.hypot(first.clientX - second.clientX, first.clientY - second.clientY);
    this.#pointers.set(input.pointerId, input);
    this.#draggedPx += apart(input, before);
    if (this.#draggedPx < DRAG_PX) return;
    if (other) this.#steer((view) => view.zoom((apart(input, other) + 1) / (apart(before, other) + 1)));
    else this.#steer((view) => view.pan(input.clientX - before.clientX, input.clientY - before.clientY));
  }

  #steer(change) {
    this.#isSteered = true;
    change(this.#view);
    this.#redraw();
  }

  #redraw() {
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      this.#draw();
    });
  }

  #draw() {
    const [view, chosen, stations] = [this.#view, this.#chosen, this.#stations];
    view.width = find("#map").clientWidth;
    view.height = find("#map").clientHeight;
    if (!this.#isSteered) {
      view.fit(stations);
      if (chosen && !view.contains(chosen)) view.fit([...stations, chosen]);
    }
    drawWorld(find("#map canvas"), this.#outlines, view);
    const others = this.#events.filter((event) => event.id !== chosen?.id && view.contains(event)).reverse();
    show(find("#markers"), [
      ...graticule(view),
      ...(chosen ? eventSurroundings(view, chosen, stations) : []),
      ...others.map((event) => eventMarker(view, event, false)),
      ...stationMarkers(view, stations),
      ...(chosen ? [eventMarker(view, chosen, true)] : []),
      ...scaleBar(view, find("#legend").offsetHeight),
    ]);
  }
}
