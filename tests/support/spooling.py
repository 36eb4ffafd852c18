"""Numbered picks, and a spool to put them in."""

import contextlib

from shakepick.edge.pick import Pick
from shakepick.edge.station.notices import Notices
from shakepick.edge.station.spool import Spool


def picks(*numbers):
    return [Pick("XX", "TEST", "00", "EHZ", "P", (1_700_000_000 + each) * 10**9, 0.9) for each in numbers]


def ids(*numbers):
    return [pick.id for pick in picks(*numbers)]


def open_spool(folder, max_picks=10_000):
    return contextlib.closing(Spool(folder, max_picks, Notices()))
