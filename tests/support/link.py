"""A network link between a client and its broker that a test can break."""

import contextlib
import select
import socket
import socketserver
import threading

_PUBLISH = 0x30
_UNSUPPORTED_VERSION = b"\x20\x02\x00\x01"


class Link(socketserver.ThreadingTCPServer):
    """A TCP relay to a loopback port.

    `cuts` lists what happens to the next picks, one for each connection: "half" lets half of the publish
    through and "ack" all of it, and either then cuts the link. `mqtt5` is "refused" or "dropped" to act as
    the two kinds of old broker. While `is_dead`, the link stays open and passes nothing.
    """

    allow_reuse_address = daemon_threads = True

    def __init__(self, target_port, cuts=(), mqtt5=None):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.target_port, self.cuts, self.mqtt5 = target_port, list(cuts), mqtt5
        self.is_dead = False
        self.url = f"mqtt://127.0.0.1:{self.server_address[1]}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Relay(socketserver.BaseRequestHandler):
    def handle(self):
        client, link = self.request, self.server
        with contextlib.suppress(OSError), socket.create_connection(
            ("127.0.0.1", link.target_port)
        ) as broker:
            while True:
                sender = select.select([client, broker], [], [])[0][0]
                data = sender.recv(65536)
                if not data or (sender is client and self.ends_link(data, broker)):
                    return
                if not link.is_dead:
                    (broker if sender is client else client).sendall(data)

    def ends_link(self, data, broker):
        link = self.server
        if link.mqtt5 and b"\0\4MQTT\5" in data:
            self.request.sendall(_UNSUPPORTED_VERSION if link.mqtt5 == "refused" else b"")
            return True
        if link.cuts and data[0] & 0xF0 == _PUBLISH and b"/pick" in data:
            if link.cuts.pop(0) == "half":
                broker.sendall(data[: data.index(b"/pick") + 100])
            else:
                broker.sendall(data)
                select.select([broker], [], [], 10)  # the acknowledgement, which goes no further
            return True
        return False
