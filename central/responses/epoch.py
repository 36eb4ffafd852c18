"""One channel's response over a stretch of time."""

from __future__ import annotations

import functools
import re
import threading
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..catalogue.database import ALL_TIME_NS

_LOWEST_HZ = 0.02
_GRID_POINTS = 400
_METRES = {"M": 1.0, "CM": 1e-2, "MM": 1e-3, "UM": 1e-6, "NM": 1e-9}
_MOTION_UNIT = re.compile(r"([CMUN]?M)(?:(/S(?:EC)?)|(/\(?S(?:EC)?(?:\*\*2|\^2|2|/S(?:EC)?)\)?))?")
_BROADBAND = re.compile(r"[BCFH][HL].")
_EVALRESP = threading.Lock()  # it keeps its state in globals


@dataclass(frozen=True, eq=False)
class ChannelEpoch:
    """`description` is ObsPy's Channel. Its coordinates may be blurred or made up: use the station file's."""

    station_id: str
    description: Any
    is_nominal: bool = False

    @property
    def location(self) -> str:
        return self.description.location_code.strip("- ")

    @property
    def channel(self) -> str:
        return self.description.code

    @functools.cached_property
    def span_ns(self) -> tuple[int, int]:
        start, end = self.description.start_date, self.description.end_date
        return ALL_TIME_NS[0] if start is None else start.ns, ALL_TIME_NS[1] if end is None else end.ns

    @property
    def is_accelerometer(self) -> bool:
        return self._unit is not None and self._unit[1] == 2

    @property
    def is_whole(self) -> bool:
        """Whether it has more than a sensitivity."""
        return bool(self.description.response and self.description.response.response_stages)

    @property
    def is_usable(self) -> bool:
        """It senses ground motion, and its shape is known, or is flat as far as ML can tell."""
        if self._unit is None:
            return False
        return self.is_whole or self.is_accelerometer or bool(_BROADBAND.fullmatch(self.channel))

    def counts_per_m(self, frequencies_hz: np.ndarray) -> np.ndarray:
        """The complex response to displacement, at frequencies that rise to the Nyquist frequency.

        Raises ValueError if ObsPy cannot evaluate it.
        """
        grid_hz, logarithms = _log_response(self, round(float(frequencies_hz[-1])))
        return np.exp(np.interp(np.log(np.maximum(frequencies_hz, _LOWEST_HZ)), np.log(grid_hz), logarithms))

    @functools.cached_property
    def _unit(self) -> tuple[float, int] | None:
        """The metres in its input's unit, and which derivative of displacement that input is."""
        response = self.description.response
        first = response.response_stages[0] if self.is_whole else response and response.instrument_sensitivity
        match = _MOTION_UNIT.fullmatch(str(first and first.input_units).upper().replace(" ", ""))
        return match and (_METRES[match[1]], 2 if match[3] else 1 if match[2] else 0)


@functools.lru_cache(maxsize=4096)
def _log_response(epoch: ChannelEpoch, nyquist_hz: int) -> tuple[np.ndarray, np.ndarray]:
    """On a coarse grid, as a response is smooth and a digitizer's filters are slow to evaluate."""
    grid_hz = np.geomspace(_LOWEST_HZ, nyquist_hz, _GRID_POINTS)
    response, (metres, order) = epoch.description.response, epoch._unit or (np.nan, 0)
    try:
        if epoch.is_whole:
            with _EVALRESP, warnings.catch_warnings():
                warnings.simplefilter("ignore")
                values = response.get_evalresp_response_for_frequencies(
                    grid_hz, output="DISP", hide_sensitivity_mismatch_warning=True
                )
        else:
            values = response.instrument_sensitivity.value / metres * (2j * np.pi * grid_hz) ** order
    except Exception as error:  # ObsPy raises the base class too
        raise ValueError(str(error)[:200]) from error
    if not np.isfinite(values).all() or not values.any():
        raise ValueError("its gain is zero or missing")
    sizes = np.maximum(np.abs(values), np.abs(values).max() * 1e-15)
    return grid_hz, np.log(sizes) + 1j * np.unwrap(np.angle(values))
