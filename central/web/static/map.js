// The map, in Leaflet: what is on it, and where it looks.

import { address, remembering } from "./api.js";
import { element, find, stationAddress } from "./dom.js";
import { wrapped } from "./format.js";
import { chosenMarkers, eventMarker, eventTooltip, landmarks } from "./markers.js";
import { radiusPx } from "./symbols.js";
import { worldLayer } from "./world.js";

const FIT = { padding: [36, 36], maxZoom: 14, animate: false };

export class NetworkMap {
  // The wheel scrolls the page until the map has been clicked.
  #map = L.map("map", { preferCanvas: true, attributionControl: false, scrollWheelZoom: false, zoomSnap: 0.25, minZoom: 1, maxZoom: 16 });
  #eventLayer = L.featureGroup().addTo(this.#map);
  #chosenLayer = L.layerGroup().addTo(this.#map);
  #landmarkLayer = L.featureGroup().addTo(this.#map);
  #chosenRenderer = L.svg({ pane: "shadowPane" });
  #askTowns = remembering();
  #stations = [];
  #chosen = null;
  #drawn = {};
  #isSteered = false; // until the user moves it, the map follows the stations and the chosen event
  #isFitting = false;

  #at = ({ latitude, longitude }) => {
    const middle = this.#stations[0]?.longitude ?? 0;
    return L.latLng(latitude, middle + wrapped(longitude - middle));
  };

  constructor(onChoose) {
    const map = this.#map.setView([20, 0], 1);
    L.control.scale({ imperial: false, position: "bottomright" }).addTo(map);
    const fit = element("a", { href: "#", role: "button", class: "fit", title: "Show the whole network" }, "Fit");
    map.zoomControl.getContainer().append(fit);
    L.DomEvent.disableClickPropagation(fit).on(fit, "click", (input) => {
      input.preventDefault();
      this.#isSteered = false;
      this.#fit();
    });
    map.on("dragstart zoomstart", () => (this.#isSteered ||= !this.#isFitting));
    map.on("resize", () => this.#fit());
    map.on("moveend", () => this.#drawLandmarks());
    map.on("focus click", () => map.scrollWheelZoom.enable());
    map.on("blur", () => map.scrollWheelZoom.disable());
    this.#eventLayer.bindTooltip(eventTooltip).on("click", ({ propagatedFrom }) => onChoose(propagatedFrom.options.event.id));
    this.#landmarkLayer.on("click", ({ propagatedFrom }) => (location.hash = stationAddress(propagatedFrom.options.station.id)));
  }

  show(stations, chosen) {
    this.#stations = stations.filter(({ latitude }) => latitude != null);
    this.#chosen = chosen?.withdrawn && !chosen.review ? null : chosen;
    const stationsKey = JSON.stringify(this.#stations.map(({ id, latitude, longitude, problems }) => [id, latitude, longitude, problems]));
    const chosenKey = `${chosen?.id} ${chosen?.revision}`;
    if (stationsKey === this.#drawn.stationsKey && chosenKey === this.#drawn.chosenKey) return;
    if (!this.#drawn.stationsKey) this.#addWorld(); // not before, or the whole Earth would be painted first
    this.#drawn = { stationsKey, chosenKey };
    replace(this.#chosenLayer, this.#chosen ? chosenMarkers(this.#chosen, this.#stations, this.#at, this.#chosenRenderer) : []);
    this.#fit();
    this.#drawLandmarks();
  }

  // The small ones lie beneath, so that a large earthquake stands out from its aftershocks.
  showEvents(events, colourOf) {
    const smallestFirst = [...events].sort((first, second) => radiusPx(first) - radiusPx(second));
    replace(this.#eventLayer, smallestFirst.map((event) => eventMarker(event, this.#at, colourOf(event))));
    find("#map").dataset.events = events.length;
  }

  async #addWorld() {
    const layer = (await worldLayer()).addTo(this.#map);
    matchMedia("(prefers-color-scheme: dark)").onchange = () => layer.redraw();
    find("#map").dataset.world = "loaded";
  }

  #fit() {
    if (this.#isSteered || !this.#stations.length) return;
    const places = this.#stations.map(this.#at);
    this.#isFitting = true;
    this.#map.fitBounds(this.#chosen ? [...places, this.#at(this.#chosen)] : places, FIT);
    this.#isFitting = false;
  }

  async #drawLandmarks() {
    const query = this.#townQuery();
    const answer = await this.#askTowns(`${address("towns")}?${query}`).catch(() => null);
    if (query === this.#townQuery()) replace(this.#landmarkLayer, landmarks(this.#map, this.#stations, answer?.towns ?? [], this.#at));
  }

  #townQuery() {
    const bounds = this.#map.getBounds();
    const sides = { south: bounds.getSouth(), north: bounds.getNorth(), west: bounds.getWest(), east: bounds.getEast() };
    return Object.entries(sides).map(([name, degrees]) => `${name}=${degrees.toFixed(4)}`).join("&");
  }
}

function replace(group, layers) {
  group.clearLayers();
  for (const layer of layers) group.addLayer(layer);
}
