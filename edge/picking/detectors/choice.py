"""The detector for a model's kind."""

from __future__ import annotations

from typing import Mapping

from ....models.loader import Model
from .classifier import ClassifierDetector
from .curve import Detector
from .long_window import LongWindowDetector
from .sta_lta import StaLtaDetector
from .streaming import StreamingDetector


def make_detector(
    model: Model, start: int, thresholds: Mapping[str, float], distance_km: float | None
) -> Detector:
    """A detector for unbroken data that begin at grid index `start`."""
    if model.card.kind == "streaming":
        return StreamingDetector(model, start)
    if model.card.kind == "classifier":
        return ClassifierDetector(model, start, thresholds)
    if model.card.kind == "long-window":
        return LongWindowDetector(model, start, distance_km)
    return StaLtaDetector(start, thresholds)
