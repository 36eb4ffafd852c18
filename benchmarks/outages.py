"""Random SIGKILLs of a station and its Mosquitto, and a link cut in mid-publish: is any pick lost?

The station reads a stream of earthquakes over SeedLink, so it must also pick those that passed while it
was dead. A trigger in its spool records every pick that it made.
"""

import argparse
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.outages import run_outages

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--link-cuts", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--model", default="sta-lta")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        outcome = run_outages(Path(scratch), args.kills, args.link_cuts, args.seed, args.model)
    for name, count in outcome._asdict().items():
        print(f"{name.replace('_', ' '):<26}{count:>6}")
    sys.exit(1 if outcome.picks_lost or outcome.earthquakes_missed or outcome.repeats_with_another_id else 0)
