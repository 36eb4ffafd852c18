"""How often a pick's `uncertainty_s` holds its error.

LABELS is a CSV with station, p_time and s_time. The nearest pick counts, if it is a hit.
"""

import statistics

from labelled_picks import argument_parser, labels_and_picks, seconds

from shakepick.models.card import PHASES
from shakepick.models.loader import DEFAULT_MODEL


def main() -> None:
    parser = argument_parser(__doc__, DEFAULT_MODEL)
    parser.add_argument("--hit-s", type=float, default=0.5)
    args = parser.parse_args()
    recordings = list(labels_and_picks(args))
    print("| Phase | Hits | Median uncertainty | Errors within it |\n|---|---|---|---|")
    for phase in PHASES:
        hits = []
        for row, picks in recordings:
            if label := row[f"{phase.lower()}_time"]:
                errors = [
                    (abs(seconds(pick["time"]) - seconds(label)), float(pick["uncertainty_s"]))
                    for pick in picks
                    if pick["phase"] == phase
                ]
                hits += [nearest for nearest in sorted(errors)[:1] if nearest[0] <= args.hit_s]
        median_s = statistics.median(stated_s for _, stated_s in hits)
        share = statistics.mean(error_s <= stated_s for error_s, stated_s in hits)
        print(f"| {phase} | {len(hits)} | {median_s:.2f} s | {share:.0%} |")


if __name__ == "__main__":
    main()
