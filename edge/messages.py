"""The MQTT topics and their JSON messages. edge/schemas/ has a JSON Schema for each."""

from __future__ import annotations

import json
import re
from dataclasses import asdict, dataclass
from datetime import datetime, timedelta
from typing import Any, Mapping

from . import message_fields as checked
from .errors import StationError
from .pick import Pick

TOPIC_ROOT = "shakepick/v1"
ALL_PICK_TOPICS = f"{TOPIC_ROOT}/+/pick"
ALL_STATUS_TOPICS = f"{TOPIC_ROOT}/+/status"
MAX_MESSAGE_BYTES = 16_384
PICK_FIELDS = (
    "id",
    "network",
    "station",
    "location",
    "channel",
    "phase",
    "time",
    "probability",
    "uncertainty_s",
    "polarity",
    "amplitude_counts",
    "snr_db",
    "model",
    "clock_synced",
    "branch",
)
FAULTS = ("flat", "railed", "hissing", "unplugged")
MAX_CHANNEL_FAULTS = 16

_EPOCH = datetime(1970, 1, 1)
_CHANNEL_NAME = re.compile(r"(?:[A-Za-z0-9_-]{0,32}\.)?[A-Za-z0-9_-]{0,32}")
_STATION_ID = re.compile(r"([A-Za-z0-9_-]{1,32})\.([A-Za-z0-9_-]{1,32})")
_TIME = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d)(?:[.,](\d{1,12}))?(?:Z|([+-])(\d\d)(?::?(\d\d))?)?",
    re.ASCII | re.IGNORECASE,
)


@dataclass(frozen=True)
class ChannelFault:
    channel: str  # like 00.EHN, or EHN where there is no location code
    fault: str  # one of FAULTS


@dataclass(frozen=True)
class Status:
    """A station's health. The last will knows only what is fixed at start-up. None means unknown."""

    network: str
    station: str
    online: bool
    time_ns: int | None = None
    version: str | None = None
    model: str | None = None
    channels: tuple[str, ...] = ()
    last_sample_age_s: float | None = None
    packet_loss: float | None = None  # a share, from 0 to 1
    noise_counts: float | None = None
    picks_per_hour: float | None = None
    spool_depth: int | None = None
    spool_dropped: int | None = None
    cpu_temperature_c: float | None = None
    clock_synced: bool | None = None
    uptime_s: float | None = None
    interval_s: float | None = None  # when the next status is due
    channel_faults: tuple[ChannelFault, ...] = ()
    waveform_mb: float | None = None  # cut in the last 24 hours. None also means that cuttings are off
    waveform_depth: int | None = None


def split_station_id(station_id: str) -> tuple[str, str]:
    """The network and station codes of `NET.STA`, which must be fit for one topic level."""
    match = _STATION_ID.fullmatch(station_id)
    if match is None:
        raise StationError(
            f"the station {station_id[:80]!r} is not NET.STA: write it like AM.R1234, "
            "with letters, digits, - and _ only"
        )
    return match[1], match[2]


def pick_topic(station_id: str) -> str:
    return f"{TOPIC_ROOT}/{station_id}/pick"


def status_topic(station_id: str) -> str:
    return f"{TOPIC_ROOT}/{station_id}/status"


def event_topic(event_id: str) -> str:
    return f"{TOPIC_ROOT}/events/{event_id}"


def station_of_topic(topic: str) -> str:
    """The `NET.STA` level of a pick or status topic."""
    return topic.split("/")[2]


def format_time(time_ns: int, decimals: int = 6) -> str:
    """ISO 8601 in UTC. Digits are cut, not rounded, so that a pick read back keeps its id."""
    seconds, fraction_ns = divmod(int(time_ns), 1_000_000_000)
    whole = (_EPOCH + timedelta(seconds=seconds)).isoformat()
    return f"{whole}.{f'{fraction_ns:09d}'[:decimals]}Z" if decimals else f"{whole}Z"


def parse_time(text: str) -> int:
    """Unix nanoseconds of an ISO 8601 time. One with no zone is UTC."""
    problem = f"{text[:60]!r} is not a time like 2020-01-30T08:27:38.510Z"
    match = _TIME.fullmatch(text)
    if match is None:
        raise StationError(problem)
    year, month, day, hour, minute, second = (int(part) for part in match.groups()[:6])
    fraction, sign, zone_hours, zone_minutes = match.groups("0")[6:]
    try:
        moment = datetime(year, month, day, hour, minute, second)
    except ValueError as error:
        raise StationError(f"{problem} ({error})") from error
    if not 1900 <= year <= 2200:  # keeps nanoseconds within 64 bits
        raise StationError(f"{problem} (the year must be from 1900 to 2200)")
    zone_s = (int(zone_hours) * 60 + int(zone_minutes)) * (-60 if sign == "-" else 60)
    seconds = (moment - _EPOCH) // timedelta(seconds=1) - zone_s
    return seconds * 1_000_000_000 + int(fraction.ljust(9, "0")[:9])


def encode(fields: Mapping[str, Any]) -> bytes:
    return json.dumps(fields, separators=(",", ":"), allow_nan=False).encode()


def decode(payload: bytes) -> dict[str, Any]:
    """The JSON object in a payload from anyone."""
    if len(payload) > MAX_MESSAGE_BYTES:
        raise StationError(f"the message has {len(payload)} bytes, and the limit is {MAX_MESSAGE_BYTES}")
    try:
        fields = json.loads(payload)
    except (ValueError, RecursionError) as error:
        raise StationError("the message is not JSON") from error
    if not isinstance(fields, dict):
        raise StationError("the message is not a JSON object")
    return fields


def pick_to_dict(pick: Pick) -> dict[str, Any]:
    """The pick message, with its keys in the order of PICK_FIELDS."""
    return {
        "id": pick.id,
        "network": pick.network,
        "station": pick.station,
        "location": pick.location,
        "channel": pick.channel,
        "phase": pick.phase,
        "time": format_time(pick.time_ns),
        "probability": _rounded(pick.probability, 6),
        "uncertainty_s": _rounded(pick.uncertainty_s, 4),
        "polarity": pick.polarity,
        "amplitude_counts": _rounded(pick.amplitude_counts, 6),
        "snr_db": _rounded(pick.snr_db, 4),
        "model": pick.model,
        "clock_synced": pick.clock_synced,
        "branch": pick.branch,
    }


def pick_from_dict(fields: Mapping[str, Any]) -> Pick:
    """Check a pick message. Unknown keys are ignored, as later versions may add some."""
    checked.require(fields, "network", "station", "phase", "time")
    checked.text(fields, "id")
    return Pick(
        network=checked.code(fields, "network"),
        station=checked.code(fields, "station"),
        location=checked.code(fields, "location"),
        channel=checked.code(fields, "channel"),
        phase=str(checked.choice(fields, "phase", ("P", "S"))),
        time_ns=parse_time(str(checked.text(fields, "time"))),
        probability=checked.number(fields, "probability", 0, 1),
        uncertainty_s=checked.number(fields, "uncertainty_s", 0),
        polarity=checked.choice(fields, "polarity", ("up", "down")),
        amplitude_counts=checked.number(fields, "amplitude_counts", 0),
        snr_db=checked.number(fields, "snr_db"),
        model=checked.text(fields, "model"),
        clock_synced=checked.flag(fields, "clock_synced"),
        branch=checked.choice(fields, "branch", ("Pn", "Pg", "Sn", "Sg")),
    )


def status_to_dict(status: Status) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in asdict(status).items():
        if name == "time_ns":
            fields["time"] = None if value is None else format_time(value, 3)
        elif name in ("channels", "channel_faults"):
            fields[name] = list(value)
        else:
            fields[name] = (
                _rounded(value, 8 if name == "uptime_s" else 4) if isinstance(value, float) else value
            )
    return fields


def status_from_dict(fields: Mapping[str, Any]) -> Status:
    """Check a status message. Unknown keys are ignored, as later versions may add some."""
    checked.require(fields, "network", "station", "online")
    time = checked.text(fields, "time")
    channels = fields.get("channels") or []
    if not isinstance(channels, list) or len(channels) > 16:
        raise StationError("channels must be a list of at most 16 codes")
    return Status(
        network=checked.code(fields, "network"),
        station=checked.code(fields, "station"),
        online=bool(checked.flag(fields, "online")),
        time_ns=None if time is None else parse_time(time),
        version=checked.text(fields, "version"),
        model=checked.text(fields, "model"),
        channels=tuple(checked.code({"channels": channel}, "channels") for channel in channels),
        last_sample_age_s=checked.number(fields, "last_sample_age_s", 0),
        packet_loss=checked.number(fields, "packet_loss", 0, 1),
        noise_counts=checked.number(fields, "noise_counts", 0),
        picks_per_hour=checked.number(fields, "picks_per_hour", 0),
        spool_depth=checked.count(fields, "spool_depth"),
        spool_dropped=checked.count(fields, "spool_dropped"),
        cpu_temperature_c=checked.number(fields, "cpu_temperature_c"),
        clock_synced=checked.flag(fields, "clock_synced"),
        uptime_s=checked.number(fields, "uptime_s", 0),
        interval_s=checked.number(fields, "interval_s", 0),
        channel_faults=_channel_faults(fields.get("channel_faults") or []),
        waveform_mb=checked.number(fields, "waveform_mb", 0),
        waveform_depth=checked.count(fields, "waveform_depth"),
    )


def _channel_faults(entries: Any) -> tuple[ChannelFault, ...]:
    """Kinds of fault that a later version may add are left out."""
    if not isinstance(entries, list) or len(entries) > MAX_CHANNEL_FAULTS:
        raise StationError(f"channel_faults must be a list of at most {MAX_CHANNEL_FAULTS} faults")
    for entry in entries:
        channel = entry.get("channel") if isinstance(entry, dict) else None
        if not isinstance(channel, str) or not _CHANNEL_NAME.fullmatch(channel):
            raise StationError("each of channel_faults must name a channel, like 00.EHN")
    return tuple(
        ChannelFault(each["channel"], each["fault"]) for each in entries if each.get("fault") in FAULTS
    )


def _rounded(value: float | None, digits: int) -> float | None:
    """To significant digits, as amplitudes may be counts or m/s. JSON has no NaN or infinity."""
    return float(f"{value:.{digits}g}") if value is not None and abs(value) <= checked.MAX_NUMBER else None
