"""A state folder with one measured earthquake and its cuttings."""

import time
from contextlib import closing

from shakepick.central.catalogue import database, stations
from shakepick.central.magnitudes.scale import Scale
from shakepick.central.magnitudes.sizer import Sizer
from shakepick.central.responses.lookup import Responses
from shakepick.central.waveforms import pieces, store
from shakepick.edge.waveform_message import Piece
from support.networks import Earthquake, place
from support.shaking import during, recording, save_events, shakes, true_event

STATIONS = shakes(6)
QUAKE = Earthquake(*place(2, 1))
MAGNITUDE = 4.4
UNPICKED, UNRECORDED = STATIONS[2], STATIONS[4]


def cutting(station):
    return [during(chunk, -8, 35) for chunk in recording(station, (QUAKE, MAGNITUDE))]


def write_shaken_hub(state_dir):
    """The event's id is `quake`. One station has a cutting and no pick, and one has picks and no cutting."""
    with closing(store.open_for_writing(state_dir)) as cuttings, database.transaction(cuttings):
        for chunk in (chunk for each in STATIONS if each != UNRECORDED for chunk in cutting(each)):
            pieces.add(cuttings, Piece(chunk), time.time_ns())
        pieces.mark_seen(cuttings, pieces.news(cuttings)[-1][0])
    with closing(database.open_for_writing(state_dir)) as catalogue:
        with database.transaction(catalogue):
            stations.replace_listed(catalogue, STATIONS)
            save_events(
                catalogue, [true_event("quake", QUAKE, [each for each in STATIONS if each != UNPICKED])]
            )
            catalogue.execute("UPDATE picks SET progress = 'done'")
        Sizer(STATIONS, store.WaveformStore(state_dir), Responses(STATIONS), Scale(), print).size(
            catalogue, "quake"
        )
        catalogue.execute("UPDATE events SET published_revision = revision")
