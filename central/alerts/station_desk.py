"""Decides when one recipient hears that stations are in trouble, and that they have recovered."""

from __future__ import annotations

from collections.abc import Mapping

from .allowance import Allowance
from .memory import Memory, Told
from .outlet import Outlet
from .wording import BROKER, Wording

_KIND = "station"
_CONNECTING_S = 60.0  # the link is down at every start
_LONGEST_PROBATION_S = 300.0  # of good health, so that a station that comes and goes has not recovered


class StationDesk:
    def __init__(self, trouble_s: float, memory: Memory, outlet: Outlet, wording: Wording) -> None:
        self._trouble_s, self._memory, self._outlet, self._wording = trouble_s, memory, outlet, wording
        self._allowance = Allowance()
        self._since_s: dict[tuple[str, bool], float] = {}  # by station, and whether it is in trouble

    def look(self, complaints: Mapping[str, str], now_s: float) -> None:
        """`complaints` has every station that can be judged now, with an empty text for a healthy one."""
        states = [(name, bool(complaint)) for name, complaint in complaints.items()]
        self._since_s = {state: min(self._since_s.get(state, now_s), now_s) for state in states}
        told = self._memory.names(_KIND)
        probation_s = min(self._trouble_s, _LONGEST_PROBATION_S)
        troubled, recovered = {}, []
        for (name, is_troubled), since_s in self._since_s.items():
            patience_s = max(self._trouble_s, _CONNECTING_S if name == BROKER else 0)
            if is_troubled and name not in told and now_s - since_s >= patience_s:
                troubled[name] = complaints[name]
            elif not is_troubled and name in told and now_s - since_s >= probation_s:
                recovered.append(name)
        if (troubled or recovered) and self._outlet.is_open(now_s) and self._allowance.left(now_s):
            alert = self._wording.stations(troubled, recovered, self._trouble_s)
            changes = {name: Told() if name in troubled else None for name in (*troubled, *recovered)}
            if self._outlet.send(alert, _KIND, changes, now_s):
                self._allowance.spend()
