"""What the map is drawn with. All of it comes from this server, so the page needs no internet."""

from __future__ import annotations

from typing import Any

from flask import Blueprint, Response, current_app, send_from_directory
from xstatic.pkg import leaflet

from ..places import towns_within
from . import parameters

_TOWNS = 150


def map_routes() -> Blueprint:
    routes = Blueprint("map", __name__)

    @routes.get("/leaflet/<path:name>")
    def library(name: str) -> Response:
        return send_from_directory(leaflet.BASE_DIR, name)

    @routes.get("/world.json")
    def world() -> Response:
        response = current_app.send_static_file("world/countries-10m.json.gz")
        response.content_type, response.content_encoding = "application/json", "gzip"
        return response

    @routes.get(f"{parameters.API}/towns")
    def towns() -> dict[str, Any]:
        parameters.allow("south", "north", "west", "east")
        south, north = (parameters.needed_number(name, -90, 90) for name in ("south", "north"))
        west, east = (parameters.needed_number(name, -1080, 1080) for name in ("west", "east"))
        return {"towns": [town._asdict() for town in towns_within(south, north, west, east, _TOWNS)]}

    return routes
