"""Models by shipped name or path, checked against their cards."""

from __future__ import annotations

import hashlib
from pathlib import Path

import numpy as np

from .card import Card, card_path, read_card
from .errors import ModelError
from .network import Network
from .stream import StatefulStream, Stream, WindowedStream, resting_state

DEFAULT_MODEL = "onset-net"
MAX_MODEL_BYTES = 100_000_000
SHIPPED_FOLDER = Path(__file__).parent


class Model:
    """A card and its int8 network. Pickers may share one, on one thread."""

    def __init__(self, card: Card, content: bytes = b"", path: Path | None = None) -> None:
        self.card, self.content, self.path = card, content, path
        if self.has_network:
            self._network = Network(content, str(path or card.name))
            self._check_shapes()

    @property
    def has_network(self) -> bool:
        return self.card.kind != "sta-lta"

    def logits(self, batch: np.ndarray) -> np.ndarray:
        """Run the network on float32 [example, *input shape]."""
        logits, *state = self._network.run(batch, self._network.blank_state)
        return logits[:, :, self.card.context_frames // self.card.step_frames :] if state else logits

    def stream(self) -> Stream:
        """A streaming model's network, with a past of its own."""
        if not self._network.blank_state:
            return WindowedStream(self.logits, self.card)
        return StatefulStream(self._network, self.card, resting_state(self._network, self.card))

    def _check_shapes(self) -> None:
        tensors = (self._network.input, self._network.output)
        for tensor, expected in zip(tensors, (self.card.input_shape, self.card.output_shape)):
            found = tensor["shape_signature"][1:].tolist()
            fits = len(found) == len(expected) and all(a in (b, -1) for a, b in zip(found, expected))
            if not fits or tensor["dtype"] != np.float32:
                raise ModelError(
                    f"{self.path or self.card.name} does not match its card: it has a "
                    f"{np.dtype(tensor['dtype']).name} tensor {found} where the card says float32 "
                    f"{expected}. Write both again with `shakepick convert`"
                )


def shipped_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED_FOLDER.glob("*.json"))


def _read_model(path: Path, card: Card) -> Model:
    try:
        if path.stat().st_size > MAX_MODEL_BYTES:
            raise ModelError(f"{path} is over {MAX_MODEL_BYTES // 10**6} MB: it is not a shakepick model")
        content = path.read_bytes()
    except OSError as error:
        raise ModelError(f"cannot read the model {path} ({error.strerror}): check the path") from error
    if hashlib.sha256(content).hexdigest() != card.sha256:
        raise ModelError(
            f"{path} does not match its card {card_path(path).name} (the checksum differs): one is damaged "
            "or from another conversion. Copy both again, or write both with `shakepick convert`"
        )
    return Model(card, content, path)


def load_model(name_or_path: str | Path) -> Model:
    """A shipped model, or a `.tflite` file with its card beside it."""
    name = str(name_or_path).lower()
    path = SHIPPED_FOLDER / f"{name}.json" if name in shipped_names() else Path(name_or_path).expanduser()
    if path.suffix.lower() in (".h5", ".hd5", ".hdf5"):
        raise ModelError(
            f"{path} holds float weights: first run `shakepick convert {path} --out MODEL.tflite`"
        )
    if not path.is_file():
        raise ModelError(
            f"there is no model {str(name_or_path)!r}: give the path of a .tflite file, or one of "
            + ", ".join(shipped_names())
        )
    card = read_card(card_path(path))
    if card.kind == "sta-lta":
        return Model(card, path=path)
    return _read_model(path.with_suffix(".tflite") if path.suffix == ".json" else path, card)
