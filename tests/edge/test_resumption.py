import contextlib
from types import SimpleNamespace

from shakepick.edge.config import load_config
from shakepick.edge.pick import Pick
from shakepick.edge.station.notices import Notices
from shakepick.edge.station.resumption import Resumption
from shakepick.edge.station.spool import Spool


def pick_at(time_s):
    return Pick("XX", "A", "", "EHZ", "P", round((1.7e9 + time_s) * 1e9))


def test_repeated_arrivals_are_held_back_but_a_wrong_date_hides_no_others(tmp_path):
    config = load_config(None, {"station": "XX.A", "broker": "mqtt://127.0.0.1", "state_dir": str(tmp_path)})
    with contextlib.closing(Spool(tmp_path, 100, Notices())) as spool:
        first_run, source = Resumption(config, spool), SimpleNamespace(bookmark=lambda: "here")
        for time_s in (10, 40, 1800):
            spool.add([], first_run.notes(source, [pick_at(time_s)]))
        second_run = Resumption(config, spool)
    assert [time_s for time_s in (10.01, 39.99, 100, 1700) if second_run.is_new(pick_at(time_s))] == [
        100,
        1700,
    ]
