"""32-bit ARM instructions that live picking takes for each second of data, counted under emulation.

Needs what the ARM tests need, a C compiler, and Debian 12's qemu-user, as the static build loads no plugins.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from shakepick.models.card import Card
from shakepick.models.loader import load_model, shipped_names

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.arm import SYSTEMS

# A 1.2 GHz Cortex-A53, at an assumed half an instruction a cycle.
PI_3_INSTRUCTIONS_PER_S = 600e6
COUNTER_SOURCE = Path(__file__).with_name("count_instructions.c")
STATION_PROGRAM = """
import sys, numpy
from shakepick.edge.picker import Picker
from shakepick.firmware_bridge.chunk import Chunk
from shakepick.models.loader import load_model
name, channels, duration_s = sys.argv[1], sys.argv[2].split(), int(sys.argv[3])
picker, random = Picker(load_model(name)), numpy.random.RandomState(1)
for start_ms in range(0, 1000 * duration_s, 250):
    for channel in channels:
        counts = random.randint(-200, 200, 25).astype("int32")
        picker.feed(Chunk("XX", "COST", "00", channel, (1_750_000_000_000 + start_ms) * 10**6, 100.0, counts))
"""


def instructions(counter: Path, name: str, channels: str, duration_s: int) -> int:
    _, *arguments = SYSTEMS["bookworm"].command("-c", STATION_PROGRAM, name, channels, duration_s)
    command = ["qemu-arm", "-plugin", str(counter), "-E", "PYTHONHASHSEED=1", *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"the emulated station failed:\n{done.stderr}")
    return int(done.stdout.split()[-1])


def spans_s(card: Card) -> tuple[int, int]:
    """A run that gets past start-up, and how much longer the other is: whole shifts of a long window."""
    if card.kind != "long-window":
        return 30, 40
    return card.window_samples // 100 + 15, card.shift_samples // 100


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", metavar="MODEL", help="default: all that are shipped")
    names = parser.parse_args().models or shipped_names()
    if not all(map(shutil.which, ("cc", "qemu-arm", "mmdebstrap"))):
        sys.exit("run `apt-get install gcc qemu-user mmdebstrap` first")
    print("| Model | Million a second, three / vertical | Of a Pi 3 core, estimated |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        counter = Path(folder, "counter.so")
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", "-o", counter, COUNTER_SOURCE], check=True)
        instructions(counter, names[0], "EHZ", 20)  # Python compiles its bytecode in the first run
        for name in names:
            short_s, more_s = spans_s(load_model(name).card)
            rates = []
            for channels in ("EHZ EHN EHE", "EHZ"):
                short, long = (instructions(counter, name, channels, s) for s in (short_s, short_s + more_s))
                rates.append((long - short) / more_s)
            share = rates[0] / PI_3_INSTRUCTIONS_PER_S
            print(f"| `{name}` | {rates[0] / 1e6:.0f} / {rates[1] / 1e6:.0f} | {share:.0%} |", flush=True)


if __name__ == "__main__":
    main()
