"""The card beside each model: all that the picker needs to know of it."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from .errors import ModelError

CARD_FORMAT_VERSION = 2
MAX_CARD_BYTES = 1_000_000
LAYOUTS = ("three", "vertical")
PHASES = ("P", "S")
BRANCHES = ("Pn", "Pg", "Sn", "Sg")
# The class of a streaming model's first opinion on P, which needs less look-ahead than its last.
EARLY_P = "P_early"
# The samples in one frame of each kind of features, and from one frame to the next.
CLASSIFIER_FFT, CLASSIFIER_HOP = 64, 16
LONG_FFT, LONG_HOP = 128, 30
FRAME_SAMPLES = 4
# How the picker drives a model, and the features that each kind can take.
FEATURES_BY_KIND = {
    "classifier": ("spectrogram", "waveform"),
    "streaming": ("frames",),
    "long-window": ("levelled", "long-spectrogram"),
    "sta-lta": ("waveform",),
}
# Fields that format 1 lacks, with the values that it implies.
_SINCE_FORMAT_2: dict[str, Any] = {
    "area_reach_s": {},
    "label_width_s": {},
    "lone_s_after_s": 40.0,
    "prominence_s": 0.0,
}


@dataclass(frozen=True)
class Card:
    """A model's description. Sample counts are at 100 Hz; docs/convert.md explains each field."""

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
    lookahead_samples: dict[str, int] = field(default_factory=dict)  # by class
    early_threshold: float = 0.8  # from here on, the first opinion is published at once
    lone_s_threshold: float | None = None  # what an S must also reach when no P was picked before it
    smoothing_s: float = 0.0  # a classifier's probabilities are averaged over this long
    onset_search_s: dict[str, float] = field(default_factory=dict)  # by phase
    uncertainty_s: dict[str, list[list[float]]] = field(default_factory=dict)  # by phase: [key, s]
    options: dict[str, Any] = field(default_factory=dict)  # the architecture's build options
    sha256: str = ""
    training: dict[str, Any] = field(default_factory=dict)
    conversion: dict[str, Any] = field(default_factory=dict)
    scores: dict[str, Any] = field(default_factory=dict)
    format_version: int = CARD_FORMAT_VERSION
    # By phase. With these, a peak counts by the curve's area around it; without, by its height.
    area_reach_s: dict[str, float] = field(default_factory=dict)
    label_width_s: dict[str, float] = field(default_factory=dict)
    lone_s_after_s: float = _SINCE_FORMAT_2["lone_s_after_s"]
    prominence_s: float = 0.0  # a P that does not stand out of this much of the past loses some probability

    @property
    def step_frames(self) -> int:
        """A streaming model's input frames for each output step."""
        return self.shift_samples // FRAME_SAMPLES

    @property
    def context_frames(self) -> int:
        """How many earlier frames a streaming model's step depends on."""
        return self.input_shape[1] - self.output_shape[1] * self.step_frames

    def to_json(self) -> str:
        fields = asdict(self)
        # A card of format 1 stays readable by the stations that it was made for.
        if self.format_version == 1 and all(fields[name] == value for name, value in _SINCE_FORMAT_2.items()):
            fields = {name: value for name, value in fields.items() if name not in _SINCE_FORMAT_2}
        return json.dumps(fields, indent=1) + "\n"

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
        if not all(any(name.startswith(phase) for name in self.classes) for phase in PHASES):
            raise ValueError("classes must name both a P and an S phase")
        if not 0 < self.shift_samples <= self.window_samples:
            raise ValueError("shift_samples must be between 1 and window_samples")
        if not 0 < self.highpass_hz < (self.lowpass_hz or 49) < 50 or self.filter_corners not in (2, 4, 6, 8):
            raise ValueError("the filter needs 0 < highpass_hz < lowpass_hz < 50 and 2, 4, 6 or 8 corners")
        thresholds = {f"{each} {phase}": self.thresholds[each][phase] for each in LAYOUTS for phase in PHASES}
        thresholds.update({"early": self.early_threshold, "lone S": self.lone_s_threshold or 1})
        for name, threshold in thresholds.items():
            if not 0 < threshold <= 1:
                raise ValueError(f"the {name} threshold must be above 0 and at most 1")
        if not all(0 <= span_s <= 1 for span_s in (self.smoothing_s, *self.onset_search_s.values())):
            raise ValueError("smoothing_s and onset_search_s must be between 0 and 1")
        spans_s = (self.area_reach_s, self.label_width_s)
        if any(spans_s) and not all(0 < each[phase] <= 2 for each in spans_s for phase in PHASES):
            raise ValueError("area_reach_s and label_width_s must be above 0 and at most 2")
        if not 0 <= self.lone_s_after_s <= 600:
            raise ValueError("lone_s_after_s must be between 0 and 600")
        if not 0 <= self.prominence_s <= 60:
            raise ValueError("prominence_s must be between 0 and 60")
        key, lowest, highest = ("spread", 0.001, 10) if self.area_reach_s else ("probability", 0, 1)
        for table in self.uncertainty_s.values():
            if not all(lowest <= value <= highest and 0 < seconds < math.inf for value, seconds in table):
                raise ValueError(f"uncertainty_s must hold pairs of a {key} and seconds")
        if self.kind != "sta-lta":
            self._check_shapes()

    def _check_shapes(self) -> None:
        if not all(isinstance(count, int) for count in (self.window_samples, self.shift_samples)):
            raise ValueError("window_samples and shift_samples must be whole numbers")
        window, is_streaming = self.window_samples, self.kind == "streaming"
        steps = {
            "spectrogram": (window - CLASSIFIER_FFT) // CLASSIFIER_HOP + 1,
            "long-spectrogram": (window - LONG_FFT) // LONG_HOP + 1,
            "frames": window // FRAME_SAMPLES,
        }.get(self.features, window)
        if len(self.input_shape) < 2 or self.input_shape[is_streaming] != steps:
            raise ValueError(f"window_samples {window} does not give the input_shape {self.input_shape}")
        if self.output_shape[-1:] != [len(self.classes) * (self.shift_samples if is_streaming else 1)]:
            raise ValueError(f"the classes {self.classes} do not give the output_shape {self.output_shape}")
        if is_streaming and not all(0 <= self.lookahead_samples[name] < window for name in self.classes):
            raise ValueError("lookahead_samples must lie inside the window")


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
