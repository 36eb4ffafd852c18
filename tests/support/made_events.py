"""Events that are written straight into a catalogue, with no locating."""

from dataclasses import replace

from shakepick.central.catalogue import database, events, magnitudes, picks, reviews
from shakepick.central.event import Arrival, Event, Origin
from shakepick.central.magnitude import Magnitude
from support.networks import CENTRE, network, pick_at

STATIONS = network(3)
_ORIGIN = Origin(0, *CENTRE, 8.0, 0.1, 1.0, 0.5, 30.0, 2.0, 0.1, 120.0, 3, 3, 12.0, ())


def add_event(connection, name, time_s, magnitude=None, **origin):
    """Also revises one."""
    time_ns, earlier = round(time_s * 1e6) * 1000, events.find(connection, name)
    heard = [pick_at(station, "P", 2.0, time_ns) for station in STATIONS]
    arrivals = tuple(Arrival(pick, 0.0, 10.0, 90.0, 1.0) for pick in heard)
    revision = earlier.revision + 1 if earlier else 1
    with database.transaction(connection):
        for pick in heard:
            picks.add(connection, pick)
        events.save(
            connection, [Event(name, revision, replace(_ORIGIN, time_ns=time_ns, **origin), arrivals)]
        )
    if magnitude is not None:
        size_event(connection, name, magnitude)


def size_event(connection, name, magnitude, is_lower_bound=False):
    with database.transaction(connection):
        magnitudes.save(connection, name, Magnitude(magnitude, 0.2, 3, is_lower_bound), [])


def withdraw_event(connection, name):
    event = events.find(connection, name)
    with database.transaction(connection):
        events.save(connection, [replace(event, revision=event.revision + 1, arrivals=(), withdrawn=True)])


def review_event(connection, name, verdict):
    with database.transaction(connection):
        reviews.give(connection, events.find(connection, name), verdict)
