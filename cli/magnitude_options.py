"""The flags for magnitudes that `central` and `locate` share."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..central.errors import CentralError
from .locator_options import number_between

if TYPE_CHECKING:
    from ..central.magnitudes.scale import Scale

_IASPEI = "1.11,0.00189,-2.09"
# Richter's ML 3 is 481 nm at 100 km. Regions' scales differ from it by well under this.
_ZERO_NM, _ZERO_KM, _FARTHEST_FROM_ZERO = 481.0, 100.0, 1.5


def add_magnitude_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("magnitudes")
    group.add_argument(
        "--responses",
        type=Path,
        nargs="+",
        action="append",
        default=[],
        metavar="FILE",
        help="StationXML for the channels that the station file has no response for; a Shake needs none",
    )
    group.add_argument(
        "--ml-coefficients",
        type=_coefficients,
        default=_IASPEI,
        metavar="A,B,C",
        help=f"ML = log10(nm) + A log10(km) + B km + C (default: IASPEI's {_IASPEI})",
    )
    group.add_argument(
        "--ml-vertical-correction",
        type=number_between(-1, 1),
        metavar="X",
        help="added to a magnitude from a vertical channel (default: 0.25)",
    )
    return group


def response_paths(args: argparse.Namespace) -> list[Path]:
    return [path for paths in args.responses for path in paths]


def scale_from_arguments(args: argparse.Namespace) -> Scale:
    from ..central.magnitudes.scale import Scale

    correction = args.ml_vertical_correction
    scale = Scale(*args.ml_coefficients, *([] if correction is None else [correction]))
    offset = scale.magnitude(_ZERO_NM, _ZERO_KM) - 3
    if abs(offset) > _FARTHEST_FROM_ZERO:
        raise CentralError(
            f"--ml-coefficients would put magnitudes {offset:+.1f} off Richter's: they must be for "
            "amplitudes in nm. From a formula for Wood-Anderson millimetres, take 2.68 off the constant"
        )
    return scale


def _coefficients(text: str) -> tuple[float, ...]:
    parts = text.replace("\N{MINUS SIGN}", "-").split(",")
    if len(parts) != 3:
        raise argparse.ArgumentTypeError(f"{text!r} is not three numbers like {_IASPEI}")
    limits = (0, 4), (-0.05, 0.05), (-10, 10)
    return tuple(number_between(*limit)(part) for limit, part in zip(limits, parts))
