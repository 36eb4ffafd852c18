import contextlib
import csv
import dataclasses
import io
import json
import random

import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shakepick.edge import messages
from shakepick.edge.errors import StationError
from shakepick.edge.pick import Pick
from shakepick.edge.pick_output import PickWriter
from support.fuzz import mutated
from support.schemas import check_schema

PICK = Pick(
    "AM", "R1", "00", "EHZ", "P", 1_580_372_858_513_000_000, 0.9, 0.03, "up", 512.5, 21.0, "gpd", True
)
STATUS = messages.Status(
    "AM", "R1", True, 10**18, "1.0", "gpd", ("EHZ",), 0.2, 0.01, 20.5, 3, 0, 0, 48.3, True
)


def written(pick, output_format):
    stream = io.StringIO()
    PickWriter(output_format, stream).write(pick)
    return stream.getvalue()


@pytest.mark.parametrize("pick", [PICK, Pick("AM", "R1", "", "EHZ", "S", 0)], ids=["full", "bare"])
def test_a_pick_fits_its_schema_and_reads_back(pick):
    fields = messages.decode(messages.encode(messages.pick_to_dict(pick)))
    check_schema("pick", fields)
    assert tuple(fields) == messages.PICK_FIELDS
    assert messages.pick_from_dict({**fields, "added_later": 1}) == pick


def test_a_status_fits_its_schema_and_reads_back():
    fields = messages.status_to_dict(STATUS)
    check_schema("status", fields)
    assert messages.status_from_dict(fields) == STATUS


def test_channel_faults_read_back_and_may_be_missing_or_of_a_later_kind():
    status = dataclasses.replace(STATUS, channel_faults=(messages.ChannelFault("00.EHN", "hissing"),))
    fields = messages.decode(messages.encode(messages.status_to_dict(status)))
    check_schema("status", fields)
    assert fields["channel_faults"] == [{"channel": "00.EHN", "fault": "hissing"}]
    fields["channel_faults"].append({"channel": "EHE", "fault": "tilted"})
    assert messages.status_from_dict(fields) == status
    del fields["channel_faults"]
    assert messages.status_from_dict(fields) == STATUS
    with pytest.raises(StationError, match="channel_faults"):
        messages.status_from_dict({**fields, "channel_faults": [{"channel": "<b>", "fault": "flat"}]})


def test_what_is_not_a_number_is_null():
    fields = messages.pick_to_dict(dataclasses.replace(PICK, snr_db=float("inf"), probability=float("nan")))
    assert fields["snr_db"] is fields["probability"] is None


@pytest.mark.parametrize(
    "moment",
    [
        "2024-03-10T12:00:59.999600",
        "2024-02-28T23:59:59.999600",
        "2024-02-29T00:00:00.000000",
        "2023-04-30T23:59:59.999999",
        "2024-12-31T23:59:59.999600",
        "2025-01-01T00:00:00.000400",
        "2038-01-19T03:14:08.000000",
    ],
)
def test_times_at_the_edges_are_right_in_every_format(moment):
    pick = dataclasses.replace(PICK, time_ns=obspy.UTCDateTime(moment).ns)
    assert json.loads(written(pick, "jsonl"))["time"] == f"{moment}Z"
    assert next(csv.DictReader(io.StringIO(written(pick, "csv"))))["time"] == f"{moment}Z"
    assert written(pick, "table").splitlines()[1].startswith(f"{moment[:-3]}Z ")


@given(st.integers(0, 7 * 10**18))
def test_a_pick_read_back_keeps_its_id(time_ns):
    pick = dataclasses.replace(PICK, time_ns=time_ns)
    assert messages.pick_from_dict(messages.pick_to_dict(pick)).id == pick.id


@pytest.mark.parametrize(
    "text", ["2024-03-01T01:30:00+02:00", "2024-02-29 23:30:00", "2024-02-29T18:30:00,0-05"]
)
def test_other_ways_to_write_a_time(text):
    assert messages.format_time(messages.parse_time(text), 0) == "2024-02-29T23:30:00Z"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("phase", "X"),
        ("time", "2023-02-29T00:00:00Z"),
        ("probability", 2),
        ("station", "a/#"),
        ("snr_db", "3"),
    ],
)
def test_a_wrong_field_is_named(name, value):
    with pytest.raises(StationError, match=name):
        messages.pick_from_dict({**messages.pick_to_dict(PICK), name: value})


@pytest.mark.parametrize("payload", [b"[" * 10_000, b" " * 20_000 + b"{}", b"[]", b"\xff"], ids=len)
def test_what_is_no_message_is_refused(payload):
    with pytest.raises(StationError):
        messages.decode(payload)


@pytest.mark.parametrize(
    ("fields", "read"),
    [
        (messages.pick_to_dict(PICK), messages.pick_from_dict),
        (messages.status_to_dict(STATUS), messages.status_from_dict),
    ],
    ids=["pick", "status"],
)
def test_a_damaged_message_is_read_or_refused(fields, read):
    dice, accepted = random.Random(0), []
    payloads = [mutated(messages.encode(fields), dice) for _ in range(2000)]
    odd_values = [[], [[]], {"a": 1}, "", "\ud800", -1, 10**400, float("nan"), True]
    payloads += [json.dumps({**fields, name: value}).encode() for name in fields for value in odd_values]
    for payload in payloads:
        with contextlib.suppress(StationError):
            accepted.append(read(messages.decode(payload)))
    assert 0 < len(accepted) < len(payloads)


def test_outside_text_does_not_become_a_formula_in_csv():
    assert ",'=1+1," in written(dataclasses.replace(PICK, model="=1+1"), "csv")
