"""Which id an event gets when its picks are shared out anew."""

from dataclasses import replace

import pytest

from shakepick.central.catalogue import events
from shakepick.central.event import Arrival
from shakepick.central.locating.identity import Solution, revised_events
from shakepick.central.messages import event_to_dict
from support.central import Catalogue, check_event_message
from support.networks import Earthquake, network, place

STATIONS = network(6)
PICKS = Earthquake(*place(0, 3)).picks(STATIONS)


@pytest.fixture(scope="module")
def catalogue():
    catalogue = Catalogue(STATIONS)
    catalogue.deliver(PICKS)
    return catalogue


def arrivals(picks):
    return tuple(Arrival(pick, 0.0, 1.0, 0.0, 1.0) for pick in picks)


def test_when_two_events_merge_the_larger_keeps_its_id_and_the_other_is_withdrawn(catalogue):
    (whole,) = catalogue.events
    small = replace(whole, id="small", arrivals=arrivals(PICKS[:4]))
    large = replace(whole, id="large", arrivals=arrivals(PICKS[4:]))
    changed = revised_events([small, large], [Solution(PICKS, lambda: (whole.origin, whole.arrivals))], "")
    assert [(each.id, each.revision, each.withdrawn) for each in changed] == [
        ("small", 2, True),
        ("large", 2, False),
    ]
    check_event_message(event_to_dict(changed[0]))


def test_a_withdrawal_is_published_and_a_return_counts_on(catalogue):
    (event,) = catalogue.events
    events.mark_published(catalogue.connection, event.id, 1)
    assert events.unpublished(catalogue.connection, 10) == []
    events.save(catalogue.connection, revised_events([event], [], ""))
    assert catalogue.events == []
    assert [each.withdrawn for each in events.unpublished(catalogue.connection, 10)] == [True]
    events.save(catalogue.connection, [event])
    assert catalogue.events == [replace(event, revision=3)]
