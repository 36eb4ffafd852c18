"""Whether samples arrive, and are fit to pick."""

from __future__ import annotations

import contextlib
import time
from typing import Callable, Sequence

from ...firmware_bridge.chunk import NS_PER_S, Chunk
from ...firmware_bridge.live_source import LiveSource
from ...firmware_bridge.sources import create_source, is_recording
from ...models.loader import load_model
from ..config import Config
from ..errors import StationError
from ..messages import ChannelFault, Status, status_from_dict
from ..picker import Picker
from ..station.packet_loss import PacketLoss
from ..station.state_dir import ask_running_station
from .checks import Finding

_ENOUGH_DATA_NS = 4 * NS_PER_S
_HIGH_LOSS = 0.02
_MAX_LAG_S, _MAX_LEAD_S = 30.0, 1.0
_ANSWER_TIMEOUT_S = 10.0
_FIX_BY_FAULT = {
    "flat": "check the sensor and its cable, and restart the digitizer",
    "railed": "level or centre the sensor, and check its power",
    "hissing": "look for a loose or wet connector, or a bad power supply",
    "unplugged": "check its cable, and that the digitizer sends this channel",
}


def check_data(config: Config, timeout_s: float) -> Finding:
    """A running station holds the port or device, so it is asked instead."""
    problems: dict[str, str] = {}
    source = create_source(
        config.source, config.network, config.station, problems.__setitem__, every_sensor=True
    )
    deadline_s = time.monotonic() + timeout_s
    while True:
        report = ask_running_station(config.state_dir, _ANSWER_TIMEOUT_S)
        if report is None or report.get("source") != config.source:
            return _sample(config, source, problems, deadline_s)
        status = status_from_dict(report)
        is_flowing = status.last_sample_age_s is not None and status.last_sample_age_s < source.silence_s
        if is_flowing and status.channels:
            return _judge_running(status)
        if time.monotonic() >= deadline_s:
            raise StationError(f"the running station gets no samples from {config.source}: {source.advice}")


def _judge_running(status: Status) -> Finding:
    text = f"the running station picks {', '.join(status.channels)}"
    return _finding(text, _fault_warnings(status.channel_faults) + _loss_warnings(status.packet_loss))


def _sample(config: Config, source: LiveSource, problems: dict[str, str], deadline_s: float) -> Finding:
    chunks = _collect(source, deadline_s)
    if not chunks:
        raise StationError(
            f"no samples from {config.source}: {'; '.join(problems.values()) or source.advice}"
        )
    lag_s = time.time() - max(chunk.end_ns for chunk in chunks) / NS_PER_S
    picker = _fed_picker(config, chunks, problems.__setitem__)
    channels = picker.channels
    loss = PacketLoss()
    for chunk in chunks:
        loss.add(chunk)
    warnings = _fault_warnings(picker.faults)
    left_out = ("channels", "gap", "unpicked", *(("flat", "fault") if warnings else ()))
    warnings += [text for kind, text in problems.items() if kind not in left_out]
    warnings += _loss_warnings(loss.share)
    if not is_recording(config.source) and not -_MAX_LEAD_S < lag_s < _MAX_LAG_S:
        side = "behind" if lag_s > 0 else "ahead of"
        warnings.append(f"they are {abs(lag_s):,.0f} s {side} this machine's clock: check NTP on both")
    rate_hz = next(
        (chunk.rate_hz for chunk in reversed(chunks) if chunk.channel in channels), chunks[-1].rate_hz
    )
    return _finding(f"samples of {', '.join(channels)} arrive at {rate_hz:.4g} Hz", warnings)


def _collect(source: LiveSource, deadline_s: float) -> list[Chunk]:
    """Until every channel that shows has had time for a few seconds of data."""
    chunks: list[Chunk] = []
    with contextlib.closing(source):
        source.open()
        while not source.finished and time.monotonic() < deadline_s:
            chunks += source.read(0.2)
            if chunks and chunks[-1].start_ns - chunks[0].start_ns >= _ENOUGH_DATA_NS:
                break
    return chunks


def _fed_picker(config: Config, chunks: list[Chunk], on_notice: Callable[[str, str], None]) -> Picker:
    # The choice does not depend on the model, and this one works even where the runtime does not.
    picker = Picker(load_model("sta-lta"), channels=config.channels, on_notice=on_notice)
    for chunk in chunks:
        picker.feed(chunk)
    picker.flush()
    return picker


def _fault_warnings(faults: Sequence[ChannelFault]) -> list[str]:
    return [
        f"{each.channel} is {each.fault}, and cannot hear: {_FIX_BY_FAULT[each.fault]}" for each in faults
    ]


def _loss_warnings(share: float | None) -> list[str]:
    if share is None or share < _HIGH_LOSS:
        return []
    return [f"{share:.0%} of the samples are lost: use a cable in place of Wi-Fi, or SeedLink"]


def _finding(text: str, warnings: list[str]) -> Finding:
    return Finding("; ".join([text, *warnings]), is_warning=bool(warnings))
