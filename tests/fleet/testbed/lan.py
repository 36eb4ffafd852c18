"""A switch in a network namespace of its own. Nothing on it can reach this machine, or anything beyond."""

import uuid
from pathlib import Path

from .cache import run

_SUBNET = "192.0.2"


class Lan:
    def __init__(self):
        self.name = f"shakepick-{uuid.uuid4().hex[:8]}"
        self._namespaces = []
        self._add_namespace(self.name)
        self.enter = ("nsenter", f"--net=/run/netns/{self.name}")

    def open(self):
        self._ip(self.name, "link add switch up type bridge")
        self._ip(self.name, f"address add {_SUBNET}.1/24 dev switch")

    def plug_in(self, name):
        """The address and the namespace of a new host."""
        namespace = f"{self.name}-{name}"
        self._add_namespace(namespace)
        address = f"{_SUBNET}.{len(self._namespaces)}"
        self._ip(self.name, f"link add name {name} up master switch type veth peer eth0 netns {namespace}")
        self._ip(namespace, f"address add {address}/24 dev eth0")
        self._ip(namespace, "link set eth0 up")
        return address, Path("/run/netns", namespace)

    def close(self):
        for namespace in self._namespaces:
            run("ip", "netns", "delete", namespace, check=False)

    def _add_namespace(self, namespace):
        run("ip", "netns", "add", namespace)
        self._namespaces.append(namespace)
        self._ip(namespace, "link set lo up")

    def _ip(self, namespace, words):
        run("ip", "-netns", namespace, *words.split())
