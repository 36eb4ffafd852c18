"""Reading a live source in a test."""

import contextlib
import time

import numpy as np

from shakepick.firmware_bridge.sources import create_source


class Reader:
    """An open source with all that it has delivered and said."""

    def __init__(self, url, bookmark=None, **options):
        self.chunks, self.notices = [], []
        self.source = create_source(
            url, "AM", "TEST", lambda _kind, text: self.notices.append(text), **options
        )
        self.source.open(bookmark)

    def counts(self, channel="EHZ"):
        return joined(self.chunks, channel)

    def read_until(self, condition, timeout_s=60):
        deadline_s = time.monotonic() + timeout_s
        while not condition():
            assert time.monotonic() < deadline_s, f"timed out with {len(self.chunks)} chunks, {self.notices}"
            self.chunks += self.source.read(0.02)

    def read_samples(self, count):
        self.read_until(lambda: sum(len(chunk.counts) for chunk in self.chunks) >= count)

    def read_until_told(self, text, count=1):
        self.read_until(lambda: sum(text in notice for notice in self.notices) >= count)

    def close(self):
        self.source.close()


def reading(url, bookmark=None, **options):
    return contextlib.closing(Reader(url, bookmark, **options))


def joined(chunks, channel="EHZ"):
    parts = [chunk.counts for chunk in chunks if chunk.channel == channel]
    return np.concatenate(parts).tolist() if parts else []
