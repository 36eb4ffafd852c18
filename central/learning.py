"""A station's delays, from its timings in recent events. They follow a clock that jumps, and that returns."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence

from .delay import Delay, Timing

# A station is mistimed when its P delay is so many times the network's usual one, within these limits.
_UNUSUAL = 5.0
_MISTIMED_S = (0.6, 0.85)
_LEAST_ERRORS = 1.8  # a station far from the events is as late as its long path makes it
_GROUND_RATIO = 1.5  # soft ground delays S by this much more than P, and a clock delays both alike
_RECOVERY = 0.75  # of that limit, so that a station near it is not flagged again and again
_RECOVERED_S = 0.45
_LEAST_EVENTS = 3
# Of so many events in a row, so many must agree on a delay, which may be at most this large.
_NORMAL_RUN = (3, 3, _RECOVERED_S)
_FAULT_RUN = (5, 4, math.inf)
_RELAPSE_RUN = (7, 6, math.inf)  # a station with a good record may only have picked a later wave in a few
_GOOD_RECORD = 15
_AGREEMENT_S = 0.25
_BAND_S = 0.45  # timings farther than this from the present level are from another time, or from strays
_SETTLED_EVENTS = 40
_PRIOR_EVENTS = 4  # no delay at all counts as much as this many events
# Delays and the events that taught them can drift together and leave the residuals alone. This leak stops it.
_GAIN = 0.8


def learned_delay(timings: Sequence[Sequence], before: Delay, usual_s: float) -> Delay:
    """`timings` are rows of the event's time, the phase, the delay and its error, the newest first.

    `usual_s` is the size of the network's usual P delay.
    """
    events: dict[int, dict[str, float]] = {}
    for time_ns, phase, delay_s, _ in timings:
        events.setdefault(time_ns, {})[phase] = delay_s
    p_delays_s = [event["P"] for event in events.values() if "P" in event]
    if len(p_delays_s) < _LEAST_EVENTS:
        return Delay()
    error_s = statistics.median(error_s for _, phase, _, error_s in timings if phase == "P")
    level_s = _present_level_s(p_delays_s, max(_AGREEMENT_S, error_s))
    band_s = max(_BAND_S, 1.5 * error_s)
    current = [event for event in events.values() if abs(event.get("P", 1e9) - level_s) < band_s]
    p_delays_s = [event["P"] for event in current]
    s_delays_s = [event["S"] for event in current if "S" in event]
    typical_s, middle_s = (statistics.median(each or [0.0]) for each in (p_delays_s, s_delays_s))
    limit_s = min(max(_MISTIMED_S[0], _UNUSUAL * usual_s), _MISTIMED_S[1])
    limit_s = max(limit_s, _LEAST_ERRORS * error_s)
    if middle_s * typical_s > _GROUND_RATIO * typical_s**2:
        limit_s *= 2
    is_mistimed = min(abs(level_s), abs(typical_s)) > limit_s * (_RECOVERY if before.is_mistimed else 1.0)
    p_s = _shrunk_mean(p_delays_s, typical_s if is_mistimed else 0.0)
    s_s = _shrunk_mean([each for each in s_delays_s if abs(each - middle_s) < 2 * band_s], p_s)
    return Delay(round(p_s, 3) + 0.0, round(s_s, 3) + 0.0, len(current), is_mistimed)


def bears_out(delay: Delay, timing: Timing) -> bool:
    """Whether the delay rests on so many events that one more like this would hardly change it."""
    is_settled = delay.event_count >= _SETTLED_EVENTS and not delay.is_mistimed
    return is_settled and (timing.phase != "P" or abs(timing.delay_s - delay.p_s) < _BAND_S)


def _present_level_s(delays_s: Sequence[float], tolerance_s: float) -> float:
    """That of the latest run of events that agree. A return to normal needs fewer than a fault does."""
    was_on_time = sum(abs(each) < _RECOVERED_S for each in delays_s) >= _GOOD_RECORD
    for start in range(len(delays_s)):
        for length, needed, largest_s in (_NORMAL_RUN, _RELAPSE_RUN if was_on_time else _FAULT_RUN):
            run_s = delays_s[start : start + length]
            middle_s = statistics.median(run_s)
            if (
                abs(middle_s) < largest_s
                and sum(abs(each - middle_s) < tolerance_s for each in run_s) >= needed
            ):
                return middle_s
    return 0.0


def _shrunk_mean(delays_s: Sequence[float], expected_s: float) -> float:
    return expected_s + _GAIN * sum(each - expected_s for each in delays_s) / (len(delays_s) + _PRIOR_EVENTS)
