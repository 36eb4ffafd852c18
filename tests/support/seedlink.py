"""A SeedLink 3 server on loopback, with the ways in which real ones misbehave."""

import contextlib
import fnmatch
import io
import select
import socket
import socketserver
import threading

import numpy as np
import obspy

_INFO = (
    '<?xml version="1.0"?><seedlink software="SeedLink v3.1" organization="test" started="2024/01/01 00:00">'
    '<capability name="multistation"/></seedlink>'
)
_STREAMING_FAULTS = (None, "forgetful", "windowed", "no time", "no resume", "exact")
_MOST_DATA_WORDS = {"no time": 2, "no resume": 1}


def to_records(traces, reclen=512, **options):
    """Records, channel after channel."""
    file = io.BytesIO()
    traces.write(file, "MSEED", reclen=reclen, **options)
    content = file.getvalue()
    return [content[at : at + reclen] for at in range(0, len(content), reclen)]


def in_sending_order(traces, delays_s=(0, 0, 0), record_s=(3.1, 3.4, 3.7)):
    """Each channel fills records of its own length, and sends them once full and `delays_s` later."""
    timed = []
    for trace, delay_s, length_s in zip(traces, delays_s, record_s):
        size = round(length_s * trace.stats.sampling_rate)
        for first in range(0, len(trace), size):
            part = obspy.Trace(header=dict(trace.stats))
            part.data = trace.data[first : first + size].copy()
            part.stats.starttime += first * trace.stats.delta
            timed += [(part.stats.endtime + delay_s, record) for record in to_records(part)]
    return [record for _, record in sorted(timed, key=lambda each: each[0])]


class SeedLinkServer(socketserver.ThreadingTCPServer):
    """Serves `records`, which may grow. A new client gets them all, and one that resumes the rest.

    `fault` is None, "mute" (never answers), "error" (refuses the station), "keepalives" (sends no data),
    "forgetful" (starts from the oldest record, whatever is asked) or bytes to send in place of packets.
    It may also be "windowed" (holds back records from before a requested time, as SeisComP does), "no time"
    or "no resume" (refuses such a request), or "exact" (sends only channels selected by their whole name).
    """

    allow_reuse_address = daemon_threads = True

    def __init__(self, records=(), fault=None, port=0, first_sequence=0, write_bytes=520):
        super().__init__(("127.0.0.1", port), _Client)
        self.records, self.fault = list(records), fault
        self.first_sequence, self.write_bytes = first_sequence, write_bytes
        self.port = self.server_address[1]
        self.url = f"seedlink://127.0.0.1:{self.port}"
        self.commands = []
        self.links = set()

    def hang_up(self):
        for link in list(self.links):
            with contextlib.suppress(OSError):
                link.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.hang_up()
        self.server_close()


class _Client(socketserver.BaseRequestHandler):
    def handle(self):
        self.index, self.is_streaming, self.patterns = 0, False, []
        self.begin = None
        self.server.links.add(self.request)
        self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        rest = b""
        with contextlib.suppress(OSError):
            while True:
                if select.select([self.request], [], [], 0.02)[0]:
                    data = self.request.recv(1024)
                    if not data:
                        break
                    *lines, rest = (rest + data).split(b"\r")
                    for line in lines:
                        self.answer(line.decode().split())
                if self.is_streaming and self.server.fault in _STREAMING_FAULTS:
                    self.send_records()
        self.server.links.discard(self.request)

    def answer(self, words):
        server = self.server
        server.commands.append(" ".join(words))
        if server.fault == "mute":
            return
        if words[0] == "HELLO":
            self.request.sendall(b"SeedLink v3.1 (2024.001)\r\ntest\r\n")
        elif words[0] == "INFO":
            log = obspy.Trace(np.frombuffer(_INFO.encode(), "S1"), {"station": "INFO", "channel": "LOG"})
            self.request.sendall(b"SLINFO  " + to_records(log, encoding="ASCII")[0])
        elif words[0] == "END":
            self.is_streaming = True
            if isinstance(server.fault, bytes):
                self.request.sendall(server.fault)
        elif words[0] == "DATA" and len(words) > _MOST_DATA_WORDS.get(server.fault, 3):
            self.request.sendall(b"ERROR\r\n")
        else:
            if words[0] == "SELECT":
                self.patterns.append("*" + words[1].partition(".")[0])
            if words[0] == "DATA" and len(words) == 3 and server.fault == "windowed":
                self.begin = obspy.UTCDateTime(*map(int, words[2].split(",")))
            if words == ["DATA"] and server.fault == "no resume":
                self.index = max(len(server.records) - 3, 0)
            if words[0] == "DATA" and len(words) > 1 and server.fault != "forgetful":
                self.index = (int(words[1], 16) - server.first_sequence) & 0xFFFFFF
            self.request.sendall(b"ERROR\r\n" if server.fault == "error" else b"OK\r\n")

    def send_records(self):
        server = self.server
        while self.index < len(server.records):
            record = server.records[self.index]
            packet = b"SL%06X" % (server.first_sequence + self.index & 0xFFFFFF) + record
            self.index += 1
            if self.begin and obspy.read(io.BytesIO(record))[0].stats.endtime < self.begin:
                continue
            if server.fault == "exact" and "*00" + record[15:18].decode() not in self.patterns:
                continue
            if server.fault == "exact" or any(
                fnmatch.fnmatch(record[13:18].decode("latin-1"), each) for each in self.patterns or "*"
            ):
                for at in range(0, len(packet), server.write_bytes):
                    self.request.sendall(packet[at : at + server.write_bytes])
