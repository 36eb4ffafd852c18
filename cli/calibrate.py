"""`shakepick calibrate`: thresholds that hold a station to a chosen number of picks per hour."""

from __future__ import annotations

import argparse
import logging
from typing import TYPE_CHECKING

from ..edge.errors import StationError
from . import scan_options
from .number_options import positive_number

if TYPE_CHECKING:
    from ..edge.scanning.calibration import Calibration

_DEFAULT_PICKS_PER_HOUR = 3.0
_ENOUGH_PICKS = 10
_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    scan_options.add_recording_arguments(parser)
    parser.add_argument(
        "--picks-per-hour",
        type=positive_number,
        default=_DEFAULT_PICKS_PER_HOUR,
        metavar="N",
        help=f"the most that P and S together may reach (default: {_DEFAULT_PICKS_PER_HOUR:g})",
    )


def run(args: argparse.Namespace) -> int:
    from ..edge.scanning.calibration import calibrate, survey_task
    from ..edge.scanning.scanner import log_outcome, scan_sites

    model = scan_options.model_from_arguments(args)
    tasks = scan_options.tasks_from_arguments(args, model, {})
    calibrated = 0
    for task in tasks:
        (survey,) = scan_sites([survey_task(task, model.card)], model, args.jobs)
        log_outcome(survey)
        if not survey.recorded_s:
            continue
        try:
            calibration = calibrate(task, survey, model, args.picks_per_hour, args.jobs)
        except StationError as error:
            _log.warning("%s is left out: %s", task.site, error)
            continue
        print(f"# {task.site} ({', '.join(survey.channels)}), {model.card.name}")
        _print(calibration, args.picks_per_hour)
        calibrated += 1
    if not calibrated:
        raise StationError("no station could be calibrated, for the reasons above")
    return 0


def _print(calibration: Calibration, picks_per_hour: float) -> None:
    """Lines for the station's config file."""
    hours, card = calibration.recorded_hours, calibration.card_thresholds
    print(
        f"# {calibration.pick_count / hours:.2f} picks per hour in {hours:.2f} hours; about "
        f"{calibration.card_pick_count / hours:.2f} at the model's own {card['P']:g} and {card['S']:g}"
    )
    for phase, threshold in calibration.thresholds.items():
        print(f"{phase.lower()}_threshold = {threshold}", flush=True)
    if calibration.is_lowest:
        _log.info("these are the lowest thresholds worth using, and the station is still within its limit")
    if hours * picks_per_hour < _ENOUGH_PICKS:
        _log.warning(
            "%.2f hours say little about so low a rate: give at least %.1f, and best a whole working day",
            hours,
            _ENOUGH_PICKS / picks_per_hour,
        )
