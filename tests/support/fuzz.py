"""Seeded damage to bytes. SHAKEPICK_FUZZ_SEEDS=100 makes a longer run."""

import os

SEEDS = range(int(os.environ.get("SHAKEPICK_FUZZ_SEEDS", "2")))


def mutated(data, dice):
    damaged = bytearray(data)
    for _ in range(dice.choice([1, 1, 2, 5])):
        at, size = dice.randrange(len(damaged) + 1), dice.choice([1, 1, 1, 2, 8])
        damaged[at : at + size] = dice.choice(
            [
                b"",
                bytes(dice.randrange(256) for _ in range(size)),
                bytes(dice.choices(data, k=size)),
                bytes([dice.choice(b"\0\x7f\xff9")]) * size,
                damaged[at : at + size] * 2,
            ]
        )
    return bytes(damaged)
