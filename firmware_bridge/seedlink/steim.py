"""Steim-1 and Steim-2 decompression of one record."""

from __future__ import annotations

import struct

import numpy as np

_FRAME_BYTES = 64
# How many differences of how many bits a word holds, by its 2-bit code and then its own top 2 bits.
_STEIM1 = {1: [(4, 8)] * 4, 2: [(2, 16)] * 4, 3: [(1, 32)] * 4}
_STEIM2 = {1: [(4, 8)] * 4, 2: [(0, 0), (1, 30), (2, 15), (3, 10)], 3: [(5, 6), (6, 5), (7, 4), (0, 0)]}


def decode_steim(data: bytes, samples: int, level: int, byte_order: str) -> np.ndarray:
    """Raises ValueError unless the differences add up to the last sample that the record states."""
    frames = len(data) // _FRAME_BYTES
    if frames == 0:
        raise ValueError("it has no Steim frame")
    words = struct.unpack_from(f"{byte_order}{16 * frames}I", data)
    first, last = struct.unpack_from(f"{byte_order}2i", data, 4)
    layouts = _STEIM1 if level == 1 else _STEIM2
    differences: list[int] = []
    for index, word in enumerate(words):
        code = words[index & ~15] >> (30 - 2 * (index & 15)) & 3
        if code == 0 or index & 15 == 0 or index < 3:
            continue
        count, bits = layouts[code][word >> 30]
        sign = 1 << bits >> 1
        fields = [((word >> bits * place & 2 * sign - 1) ^ sign) - sign for place in range(count)]
        # Whole bytes and half words lie in file order; packed fields begin at the word's top.
        differences += fields if byte_order == "<" and bits in (8, 16) else fields[::-1]
        if len(differences) >= samples:
            break
    if len(differences) < samples:
        raise ValueError("it has fewer samples than its header says")
    counts = np.cumsum([first, *differences[1:samples]], dtype=np.int64).astype(np.int32)
    if counts[-1] != last:
        raise ValueError("its Steim check value is wrong")
    return counts
