"""Filtering, sorting and paging through the events."""

from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from obspy.geodetics import locations2degrees

from shakepick.central.catalogue import database, events, search
from shakepick.central.web.app import create_app
from shakepick.edge.messages import format_time
from support.networks import START_NS
from support.sequence import DAY_NS, write_sequence

COUNT = 4500
CENTRE = (-17.0, 180.0)


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    folder = tmp_path_factory.mktemp("search")
    with closing(database.open_for_writing(folder)) as connection:
        write_sequence(connection, COUNT, START_NS, centre=CENTRE)
        connection.execute("UPDATE events SET withdrawn = 1 WHERE id = 'e3'")
        client = create_app(folder, lambda: True).test_client()
        standing = list(events.between(connection, *database.ALL_TIME_NS))
        yield SimpleNamespace(
            connection=connection, events=standing, get=lambda path: client.get(f"/api/v1/{path}")
        )


def size(event):
    return event.magnitude.value if event.magnitude else np.nan


@pytest.mark.parametrize("order", search.ORDERS)
def test_pages_hold_every_event_once_and_in_order(hub, order):
    pages = [hub.get(f"events?order={order}&limit=1600&offset={at}").json for at in (0, 1600, 3200)]
    listed = [event for page in pages for event in page["events"]]
    assert sorted(event["id"] for event in listed) == sorted(event.id for event in hub.events)
    assert {page["total"] for page in pages} == {COUNT - 1}
    key = order.removesuffix("-asc").replace("depth", "depth_km")
    values = [event[key] for event in listed]
    known = sorted((value for value in values if value is not None), reverse=not order.endswith("-asc"))
    assert values == known + [None] * values.count(None)


@pytest.mark.parametrize(
    ("query", "passes"),
    [
        ("min_magnitude=2&max_magnitude=2.5", lambda event: 2 <= size(event) <= 2.5),
        ("caveats=none&max_magnitude=0.7", lambda event: size(event) <= 0.7 and not event.origin.caveats),
        ("caveats=some&min_magnitude=1", lambda event: size(event) >= 1 and event.origin.caveats),
        ("caveats=few_picks", lambda event: "few_picks" in event.origin.caveats),
        (
            f"start={format_time(START_NS - 2 * DAY_NS)}&end={format_time(START_NS - DAY_NS)}&review=none",
            lambda event: DAY_NS < START_NS - event.origin.time_ns <= 2 * DAY_NS,
        ),
    ],
)
def test_filters(hub, query, passes):
    expected = [event.id for event in reversed(hub.events) if passes(event)]
    answer = hub.get(f"events?limit=40&{query}").json
    assert [event["id"] for event in answer["events"]] == expected[:40]
    assert answer["total"] == len(expected) > 40
    assert [row[0] for row in hub.get(f"overview?{query}").json["events"]] == expected


def test_regions_across_the_date_line(hub):
    def found(**bounds):
        return {event.id for event in search.page(hub.connection, search.EventQuery(**bounds))}

    origins = {event.id: event.origin for event in hub.events}
    box = {name for name, each in origins.items() if abs(each.longitude) >= 179.95 and each.depth_km <= 10}
    assert found(min_longitude=179.95, max_longitude=-179.95, max_depth_km=10) == box != set()
    ring = {
        name
        for name, each in origins.items()
        if 0.05 <= locations2degrees(*CENTRE, each.latitude, each.longitude) <= 0.1
    }
    assert found(centre=CENTRE, min_radius_deg=0.05, max_radius_deg=0.1) == ring != set()


def test_a_crowded_overview_keeps_the_largest_and_the_latest(hub):
    answer = hub.get("overview").json
    shown = {row[0] for row in answer["events"]}
    assert len(shown) < answer["total"] == COUNT - 1
    assert shown >= {event.id for event in hub.events if size(event) >= 1}
    assert shown >= {event.id for event in hub.events[-1000:]}


@pytest.mark.parametrize(
    "query", ["min_magnitude=nan", "order=id;--", "offset=-1", "caveats=%25", "review=x", "minmagnitude=2"]
)
def test_a_bad_parameter_is_refused_by_name(hub, query):
    response = hub.get(f"events?{query}")
    assert response.status_code == 400
    assert query[:3] in response.json["error"]
