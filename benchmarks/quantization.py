"""Each shipped int8 model against its float weights, on the dev split of a labelled data set.

A peak is a second in which either model gives P or S a probability of 0.1 or more. It is "close" if
the two differ by at most 1 in log-odds, and has the "same pick" if both fall on the same side of the
card's threshold. With --f1, both models also go through the picker, which takes far longer.
"""

import argparse
from pathlib import Path

import numpy as np

from shakepick.convert.datasets.reader import Dataset, open_dataset
from shakepick.convert.evaluation.scores import layout_scores
from shakepick.convert.evaluation.trial import Trial
from shakepick.convert.export.agreement import measure_agreement
from shakepick.convert.export.calibration import labelled_inputs
from shakepick.convert.export.float_graph import float_graph
from shakepick.convert.export.graph import write_graph
from shakepick.convert.export.running import run_logits
from shakepick.convert.weights import load_weights
from shakepick.models.loader import Model, load_model, shipped_names


def agreement_cells(in_float: Model, in_int8: Model, dataset: Dataset, rows: np.ndarray) -> list[str]:
    traces, card = [dataset.traces[row] for row in rows.tolist()], in_int8.card
    inputs = np.concatenate(list(labelled_inputs(card, dataset, traces, np.random.default_rng(0))))
    logits = (run_logits(model.content, inputs, xnnpack=True) for model in (in_float, in_int8))
    agreement = measure_agreement(card, *logits)
    return [
        str(agreement.candidates),
        f"{agreement.within_tolerance:.1%}",
        f"{agreement.median_error_log_odds:.2f}",
        f"{agreement.same_decision:.1%}",
        "-" if agreement.same_class is None else f"{agreement.same_class:.1%}",
    ]


def f1_cells(in_float: Model, in_int8: Model, dataset: Dataset, traces: int) -> list[str]:
    scores = []
    for model in (in_float, in_int8):
        tallies = Trial(model, dataset, "dev", traces).tallies(model.card)
        scores.append(layout_scores(tallies.get("three") or tallies["vertical"]))
    return [" / ".join(f"{each[phase]['f1'] or 0:.3f}" for each in scores) for phase in "PS"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="a SeisBench data set")
    parser.add_argument("models", nargs="*", metavar="MODEL", help="default: all that are shipped")
    parser.add_argument("--traces", type=int, default=300, help="the size of the seeded sample")
    parser.add_argument("--f1", action="store_true", help="also give the F1 of each model's picks")
    args = parser.parse_args()
    dataset = open_dataset(args.data)
    header = ["Model", "Peaks", "Close", "Median error, log-odds", "Same pick", "Same class"]
    header += ["P F1, float / int8", "S F1, float / int8"] * args.f1
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for name in args.models or shipped_names():
        in_int8 = load_model(name)
        if in_int8.has_network:
            in_float = Model(in_int8.card, write_graph(float_graph(*load_weights(name))))
            rows = Trial(in_int8, dataset, "dev", args.traces).rows
            cells = [name, *agreement_cells(in_float, in_int8, dataset, rows)]
            cells += f1_cells(in_float, in_int8, dataset, args.traces) if args.f1 else []
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
