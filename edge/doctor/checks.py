"""Each check returns what it found, or raises an error whose message names the fix."""

from __future__ import annotations

import contextlib
import os
import shutil
import sqlite3
import time
import uuid
from typing import NamedTuple

from ...models.loader import load_model
from ...models.runtime import load_runtime
from ..broker import Broker
from ..config import Config
from ..errors import StationError
from ..messages import TOPIC_ROOT
from ..mqtt.session import BrokerError, Message, Session, connect
from ..station import host
from ..station.inference import try_inference
from ..station.spool_file import LOW_DISK_BYTES, SPOOL_NAME, check_format

_RETURN_WITHIN_S = 2.0


class Finding(NamedTuple):
    text: str
    is_warning: bool = False


def check_runtime(config: Config, timeout_s: float) -> Finding:
    model = load_model(config.model)
    if not model.has_network:
        return Finding(f"{model.card.name} has no network, and needs no runtime")
    try_inference(model)
    runtime = load_runtime()
    return Finding(f"{model.card.name} ran on {runtime.name} {runtime.version}")


def check_spool(config: Config, timeout_s: float) -> Finding:
    spool = config.state_dir.absolute() / SPOOL_NAME
    folder = next(each for each in spool.parents if each.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        raise StationError(f"cannot write in {folder}: set a state_dir that the station's user owns")
    if spool.exists():
        if not os.access(spool, os.R_OK | os.W_OK):
            raise StationError(f"cannot write {spool}: give it to the station's user with chown")
        try:
            check_format(spool)
        except sqlite3.Error as error:
            return Finding(
                f"{spool} is damaged ({error}): the station will set it aside; check the card", True
            )
    free_bytes = shutil.disk_usage(folder).free
    text = f"{config.state_dir} has {free_bytes // 1_000_000:,} MB free"
    if free_bytes < LOW_DISK_BYTES:
        return Finding(f"{text}: free some space, or a long outage will lose picks and cuttings", True)
    return Finding(text)


def check_clock(config: Config, timeout_s: float) -> Finding:
    is_synced = host.is_clock_synced()
    if is_synced is None:
        return Finding("the system does not say whether its clock is synchronised: see `timedatectl`", True)
    if not is_synced:
        raise StationError(
            "this machine's clock is not synchronised: see `ntpq -p` or `timedatectl`, and let UDP port 123 "
            "out through the firewall, or add a GPS receiver"
        )
    return Finding("this machine's clock is synchronised")


def check_broker(config: Config, timeout_s: float) -> Finding:
    """Tries every address. The station works while one of them does."""
    findings, failures = [], []
    for address in config.broker.addresses:
        try:
            findings.append(_check_address(address, config.station_id, timeout_s))
        except BrokerError as error:
            failures.append(f"{address}: {error}")
    if not findings:
        raise StationError("; ".join(failures))
    warnings = failures + [finding.text for finding in findings if finding.is_warning]
    return Finding("; ".join(warnings or [finding.text for finding in findings]), bool(warnings))


def _check_address(broker: Broker, station_id: str, timeout_s: float) -> Finding:
    """Under its own client id and on its own topic, so that a running station is not disturbed."""
    topic = f"{TOPIC_ROOT}/{station_id}/doctor"
    session = connect(broker, f"doctor-{uuid.uuid4().hex[:16]}", timeout_s=timeout_s)
    with contextlib.closing(session):
        if not session.is_mqtt5:
            session.subscribe(topic, qos=0)  # only the probe's return shows that it was accepted
        refusal, has_returned = _probe(session, topic, timeout_s)
    if refusal:
        return Finding(
            f"{broker} refuses {topic} ({refusal}), and may refuse picks too: "
            f"let this user write {TOPIC_ROOT}/{station_id}/# in its ACL",
            True,
        )
    if not session.is_mqtt5 and not has_returned:
        subject = f"{TOPIC_ROOT.replace('/', '.')}.{station_id.replace('.', '//')}"
        return Finding(
            f"{broker} has only MQTT 3.1.1, which hides refused picks, and a probe did not come back: "
            f"let this user write {TOPIC_ROOT}/{station_id}/# and read {topic} "
            f"(on NATS, {subject}.> and {subject}.doctor)",
            True,
        )
    return Finding(f"{broker} accepts this station's messages")


def _probe(session: Session, topic: str, timeout_s: float) -> tuple[str | None, bool]:
    """The reason of any refusal, and whether the probe came back."""
    message_id = session.publish(topic, b"")
    deadline_s = time.monotonic() + timeout_s
    is_acknowledged = False
    while time.monotonic() < deadline_s:
        for event in session.poll(0.2):
            if isinstance(event, Message):
                return None, True
            if event.message_id == message_id:
                if session.is_mqtt5:
                    return event.refusal, False
                is_acknowledged, deadline_s = True, time.monotonic() + min(timeout_s, _RETURN_WITHIN_S)
    if not is_acknowledged:
        raise BrokerError("it does not acknowledge messages: check the link and its log")
    return None, False
