"""How often a pick's `branch` is right, on regional recordings whose labels name one.

LABELS is a CSV with station, p_time, s_time, pg_time and sg_time. A first arrival ahead of a labelled Pg
or Sg is a head wave. One with no such label beside it could be either, and is left out.
"""

from collections import Counter
from collections.abc import Iterator

from labelled_picks import Row, argument_parser, labels_and_picks, seconds

from shakepick.convert.evaluation.tally import REGIONAL_HIT_S
from shakepick.models.card import BRANCHES, PHASES


def labelled_branches(row: Row) -> Iterator[tuple[str, float]]:
    for phase in PHASES:
        first, crustal = row[f"{phase.lower()}_time"], row[f"{phase.lower()}g_time"]
        if crustal:
            yield f"{phase}g", seconds(crustal)
            if first and seconds(first) < seconds(crustal):
                yield f"{phase}n", seconds(first)


def main() -> None:
    labelled, picked, right = Counter(), Counter(), Counter()
    for row, picks in labels_and_picks(argument_parser(__doc__, "regional-lstm").parse_args()):
        labels = list(labelled_branches(row))
        labelled.update(branch for branch, _ in labels)
        for pick in picks:
            offsets_s = {
                name: abs(seconds(pick["time"]) - at) for name, at in labels if name[0] == pick["phase"]
            }
            if offsets_s and min(offsets_s.values()) <= REGIONAL_HIT_S:
                nearest = min(offsets_s, key=offsets_s.__getitem__)
                picked[nearest] += 1
                right[nearest] += pick["branch"] == nearest
    print("| Label | Labels | Picked | Named rightly |\n|---|---|---|---|")
    for branch in BRANCHES:
        print(f"| {branch} | {labelled[branch]} | {picked[branch]} | {right[branch]} |")


if __name__ == "__main__":
    main()
