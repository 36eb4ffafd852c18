"""The card beside each model: all that the picker needs to know of it."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from .errors import ModelError

CARD_FORMAT_VERSION = 1
MAX_CARD_BYTES = 1_000_000
LAYOUTS = ("three", "vertical")
PHASES = ("P", "S")
# How the picker drives a model, and the features that each kind can take.
FEATURES_BY_KIND = {
    "classifier": ("spectrogram", "waveform"),
    "streaming": ("frames",),
    "long-window": ("levelled", "long-spectrogram"),
    "sta-lta": ("waveform",),
}


@dataclass(frozen=True)
class Card:
    """A model's description. Sample counts are at 100 Hz; docs/cards.md explains each field."""

    name: str
    architecture: str
    kind: str
    features: str
    input_shape: list[int]  # without the batch axis
    output_shape: list[int]  # logits, without the batch axis
    classes: list[str]
    window_samples: int
    shift_samples: int
    highpass_hz: float
    thresholds: dict[str, dict[str, float]]  # by layout, then by phase
    lowpass_hz: float | None = None
    filter_corners: int = 4
    channel_order: str = "NEZ"
    activation: str = "softmax"
    lookahead_samples: dict[str, int] = field(default_factory=dict)  # by phase
    onset_search_s: dict[str, float] = field(default_factory=dict)  # by phase
    uncertainty_s: dict[str, list[list[float]]] = field(default_factory=dict)  # by phase: [probability, s]
    options: dict[str, Any] = field(default_factory=dict)  # the architecture's build options
    sha256: str = ""
    training: dict[str, Any] = field(default_factory=dict)
    conversion: dict[str, Any] = field(default_factory=dict)
    scores: dict[str, Any] = field(default_factory=dict)
    format_version: int = CARD_FORMAT_VERSION

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=1) + "\n"

    @classmethod
    def from_json(cls, text: str | bytes, origin: str) -> Card:
        """Parse and check a card. `origin` names it in errors."""
        try:
            fields = json.loads(text)
            version = fields["format_version"]
            if version > CARD_FORMAT_VERSION:
                raise ModelError(f"{origin} has card format {version}, which is too new: upgrade shakepick")
            card = cls(**fields)
            card._check()
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
            raise ModelError(
                f"{origin} is not a valid model card ({cause}): mend it, or write it again with "
                "`shakepick convert`"
            ) from error
        return card

    def _check(self) -> None:
        if self.features not in FEATURES_BY_KIND.get(self.kind, ()):
            raise ValueError(f"no model has kind {self.kind!r} and features {self.features!r}")
        if sorted(self.channel_order) != ["E", "N", "Z"]:
            raise ValueError("channel_order must hold N, E and Z")
        if self.activation not in ("softmax", "sigmoid"):
            raise ValueError("activation must be softmax or sigmoid")
        if not any(name.startswith(PHASES) for name in self.classes):
            raise ValueError("classes name no P or S phase")
        if not 0 < self.shift_samples <= self.window_samples:
            raise ValueError("shift_samples must be between 1 and window_samples")
        if not 0 < self.highpass_hz < (self.lowpass_hz or 49) < 50 or self.filter_corners not in (2, 4, 6, 8):
            raise ValueError("the filter needs 0 < highpass_hz < lowpass_hz < 50 and 2, 4, 6 or 8 corners")
        for layout in LAYOUTS:
            for phase in PHASES:
                threshold = self.thresholds[layout][phase]
                if not (math.isfinite(threshold) and 0 < threshold <= 1):
                    raise ValueError(f"the {layout} {phase} threshold must be above 0 and at most 1")


def card_path(model_path: Path) -> Path:
    return model_path.with_suffix(".json")


def read_card(path: Path) -> Card:
    try:
        with path.open("rb") as file:
            text = file.read(MAX_CARD_BYTES + 1)
    except OSError as error:
        raise ModelError(
            f"cannot read the card {path} ({error.strerror}): keep the .json file that "
            "`shakepick convert` wrote beside its model"
        ) from error
    if len(text) > MAX_CARD_BYTES:
        raise ModelError(f"{path} is over {MAX_CARD_BYTES} bytes: it is not a model card")
    return Card.from_json(text, str(path))
