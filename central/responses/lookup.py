"""Finds a channel's response: in StationXML by epoch, or else nominal for a Shake."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from ..catalogue.database import ALL_TIME_NS
from ..station import Station
from .epoch import ChannelEpoch
from .shakes import Shake, nominal_epoch, shake_of

_SHAKE_LOCATION = "00"


class Responses:
    """It never changes, so any thread may call it.

    `station_id` is NET.STA in upper case. `reported_sensor` is the model that the station itself names,
    which counts where the station file names none.
    """

    def __init__(
        self, stations: Sequence[Station] = (), files: Iterable[Sequence[ChannelEpoch]] = ()
    ) -> None:
        """An earlier file goes before a later one. Within a file, the epoch that began last holds."""
        self._stations = {station.id: station for station in stations}
        self._epochs: dict[str, list[ChannelEpoch]] = defaultdict(list)
        for epochs in files:
            for epoch in sorted(epochs, key=lambda epoch: -epoch.span_ns[0]):
                self._epochs[epoch.station_id].append(epoch)
        for bare_id in (name for name in self._stations if name.startswith(".")):
            if len(matches := [name for name in self._epochs if name.endswith(bare_id)]) == 1:
                self._epochs[bare_id] = self._epochs[matches[0]]

    def find(
        self, station_id: str, location: str, channel: str, time_ns: int, reported_sensor: str = ""
    ) -> ChannelEpoch | None:
        """The response to ground motion that held at that time."""
        held = [each for each in self._described(station_id, time_ns, time_ns + 1) if each.channel == channel]
        # Datacast has no location code, and operators write 00 and nothing alike.
        alike = [each for each in held if {each.location, location} == {"", _SHAKE_LOCATION}]
        usable = [each for each in [*(e for e in held if e.location == location), *alike] if each.is_usable]
        if whole := next((each for each in usable if each.is_whole), None):
            return whole
        shake = self._shake(station_id, time_ns, reported_sensor)
        return next(iter(usable), shake and nominal_epoch(station_id, shake, location, channel))

    def epochs(
        self,
        station_id: str,
        start_ns: int = ALL_TIME_NS[0],
        end_ns: int = ALL_TIME_NS[1],
        location: str = "*",
        channel: str = "*",
        reported_sensor: str = "",
    ) -> list[ChannelEpoch]:
        """All that overlap the span, usable or not, in order of channel and time. Codes may hold * and ?."""
        by_start = {
            (each.location, each.channel, each.span_ns[0]): each
            for each in reversed(self._described(station_id, start_ns, end_ns))
        }
        if shake := self._shake(station_id, end_ns, reported_sensor):
            for code in set(shake.channels) - {code for _, code, _ in by_start}:
                if nominal := nominal_epoch(station_id, shake, _SHAKE_LOCATION, code):
                    by_start[_SHAKE_LOCATION, code, ALL_TIME_NS[0]] = nominal
        return [
            by_start[key]
            for key in sorted(by_start)
            if fnmatchcase(key[0], location) and fnmatchcase(key[1], channel)
        ]

    def lack(
        self, station_id: str, channels: Sequence[str], time_ns: int, reported_sensor: str = ""
    ) -> str | None:
        """Why none of these channels, or none at all if they are unknown, has a response. None if one has."""
        described = [
            each for each in self._epochs.get(station_id, ()) if each.channel in channels or not channels
        ]
        held = [each for each in described if each.span_ns[0] <= time_ns < each.span_ns[1]]
        shake = self._shake(station_id, time_ns, reported_sensor)
        if any(each.is_usable for each in held) or (
            shake
            and any(nominal_epoch(station_id, shake, _SHAKE_LOCATION, code) for code in channels or ["EHZ"])
        ):
            return None
        names = f" for {', '.join(channels)}" if channels else ""
        if held:
            return (
                f"its StationXML has no whole response to ground motion{names}: get it at the response level"
            )
        if described:
            return f"its StationXML has no response{names} at this time: add the epoch"
        sensor = self._listed_sensor(station_id, time_ns)
        if sensor and not shake:
            return (
                f"there is no response for the sensor {sensor[:40]!r}: give its StationXML with --responses"
            )
        return (
            f"it has no response{names}: give its StationXML with --responses, or name a Shake as its sensor"
        )

    def _described(self, station_id: str, start_ns: int, end_ns: int) -> list[ChannelEpoch]:
        epochs = self._epochs.get(station_id, ())
        return [each for each in epochs if each.span_ns[0] < end_ns and start_ns < each.span_ns[1]]

    def _shake(self, station_id: str, time_ns: int, reported_sensor: str) -> Shake | None:
        return shake_of(station_id, self._listed_sensor(station_id, time_ns) or reported_sensor)

    def _listed_sensor(self, station_id: str, time_ns: int) -> str:
        station = self._stations.get(station_id)
        return station.at(time_ns).sensor if station else ""
