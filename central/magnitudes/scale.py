"""The formula for ML."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Scale:
    """ML = log10 A + spreading log10 R + attenuation R + constant. The defaults are IASPEI's."""

    spreading: float = 1.11
    attenuation_per_km: float = 0.00189
    constant: float = -2.09
    vertical_correction: float = 0.25  # verticals read 0.2 to 0.3 less than horizontals

    def magnitude(self, amplitude_nm: float, range_km: float) -> float:
        distance_term = self.spreading * math.log10(range_km) + self.attenuation_per_km * range_km
        return math.log10(amplitude_nm) + distance_term + self.constant

    def slope_per_km(self, range_km: float) -> float:
        return self.spreading / (range_km * math.log(10)) + self.attenuation_per_km
