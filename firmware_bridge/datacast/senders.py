"""Keeps to one Shake when several send to the same port."""

from __future__ import annotations

from typing import Tuple

from .. import shake
from ..live_source import OnNotice
from .datagram import Datagram

Address = Tuple[str, int]

_NEW_HOST_AFTER_S = 60.0
_NEW_PORT_AFTER_S = 2.0
_MAX_HELD_DATAGRAMS = 2000
_MAX_REMEMBERED = 64
_MANY_PORTS = 8


class SenderFilter:
    """Follows the first sender, or the `pinned_host`.

    A Shake may come back with a new address, so a newcomer takes over once ours has fallen silent.
    One that was heard while ours was still sending is another Shake, and never does.
    """

    def __init__(self, pinned_host: str | None, on_notice: OnNotice) -> None:
        self.host: str | None = None
        self.is_local = False
        self._pinned_host = pinned_host
        self._on_notice = on_notice
        self._heard_s = 0.0
        self._newcomers: set[str] = set()
        self._rivals: set[str] = set()
        self._ports = _PortFilter(on_notice)

    def admit(self, address: Address, datagram: Datagram, now_s: float) -> list[Datagram]:
        host = address[0]
        if host != self.host and not self._takes_over(host, now_s):
            return []
        self._heard_s = now_s
        if self._newcomers:
            self._rivals |= self._newcomers
            self._newcomers.clear()
        return self._ports.admit(address, datagram, now_s)

    def release(self, now_s: float) -> list[Datagram]:
        """Datagrams from a new port of our sender, once its old port has stayed silent."""
        return self._ports.release(now_s)

    def _takes_over(self, host: str, now_s: float) -> bool:
        if host in self._rivals:
            return False
        is_new = host not in self._newcomers
        if self._pinned_host is not None:
            wins = host == self._pinned_host
        else:
            is_this_shake = is_new and not self.is_local and shake.is_shake() and shake.is_own_address(host)
            wins = self.host is None or is_this_shake or now_s - self._heard_s >= _NEW_HOST_AFTER_S
        if wins:
            if self.host is not None:
                self._on_notice("sender", f"now following the Datacast of {host} in place of {self.host}")
            self.host, self.is_local = host, shake.is_own_address(host)
            self._newcomers.discard(host)
            self._ports = _PortFilter(self._on_notice)
        elif is_new and len(self._newcomers) + len(self._rivals) < _MAX_REMEMBERED:
            self._newcomers.add(host)
            self._on_notice(
                "sender",
                f"ignoring a second sender, {host}: this station follows {self._pinned_host or self.host}. "
                "Give each Shake its own port, or name the right one with udp://HOST:PORT?sender=ADDRESS",
            )
        return wins


class _PortFilter:
    """Tells a sender that restarted on a new port from a second one behind the same router."""

    def __init__(self, on_notice: OnNotice) -> None:
        self._on_notice = on_notice
        self._port_by_channel: dict[str, int] = {}
        self._rivals: set[int] = set()
        self._held: list[tuple[int, Datagram]] = []
        self._held_ports: set[int] = set()
        self._heard_s = 0.0
        self._ports_matter = True

    def admit(self, address: Address, datagram: Datagram, now_s: float) -> list[Datagram]:
        host, port = address
        if not self._ports_matter:
            return [datagram]
        if port in self._rivals:
            return []
        if len(self._port_by_channel) > _MAX_REMEMBERED:
            self._port_by_channel.clear()
        self._prefer_senior(address, datagram.channel)
        if port not in self._held_ports and self._port_by_channel.setdefault(datagram.channel, port) == port:
            if self._held and any(each.channel == datagram.channel for _, each in self._held):
                self._refuse(host, self._held_ports)  # our port has spoken again, so those are not ours
            self._heard_s = now_s
            return [datagram]
        if not self._held:
            self._heard_s = now_s
        self._held.append((port, datagram))
        self._held_ports.add(port)
        # Some programs send each datagram from a new socket.
        self._ports_matter = len(self._held_ports) < _MANY_PORTS
        return self.release(now_s)

    def release(self, now_s: float) -> list[Datagram]:
        is_silent = now_s - self._heard_s >= _NEW_PORT_AFTER_S or len(self._held) >= _MAX_HELD_DATAGRAMS
        if not self._held or (self._ports_matter and not is_silent):
            return []
        held, self._held, self._held_ports = self._held, [], set()
        self._port_by_channel = {datagram.channel: port for port, datagram in held}
        return [datagram for _, datagram in held]

    def _prefer_senior(self, address: Address, channel: str) -> None:
        """Starting in mid-cycle can split the channels between two senders. The one heard first keeps all."""
        host, port = address
        owner, ports = self._port_by_channel.get(channel, port), list(self._port_by_channel.values())
        if port in ports and ports.index(port) < ports.index(owner):
            self._refuse(host, {owner})

    def _refuse(self, host: str, ports: set[int]) -> None:
        for port in ports:
            if len(self._rivals) < _MAX_REMEMBERED:
                self._rivals.add(port)
                self._on_notice(
                    "sender", f"ignoring a second sender, {host}:{port}: give each Shake its own port"
                )
        self._port_by_channel = {name: at for name, at in self._port_by_channel.items() if at not in ports}
        self._held = [(at, datagram) for at, datagram in self._held if at not in ports]
        self._held_ports = self._held_ports - ports
