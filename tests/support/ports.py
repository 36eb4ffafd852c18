"""Loopback ports that stay free until a test's server takes them, and while it restarts."""

import atexit
import socket

# Below 32768, where the kernel begins to hand ports out to whoever asks for any.
_UNTRIED = iter(range(20_000, 32_768))


def free_port(kind=socket.SOCK_STREAM):
    for port in _UNTRIED:
        # A name in Linux's abstract namespace keeps other test processes off the port until this one ends.
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0shakepick-test-port-{port}")
            with socket.socket(socket.AF_INET, kind) as probe:
                probe.bind(("127.0.0.1", port))
        except OSError:
            claim.close()
        else:
            atexit.register(claim.close)
            return port
    raise AssertionError("no free loopback port is left")
