"""A straight line from a device's ticks to the host's clock."""

from __future__ import annotations

from collections import deque

_WARM_UP_S = 3.0
_BUCKET_S = 1.0
_SLOPE_BUCKETS = 300
_MEDIAN_FROM_BUCKETS = 30
_OFFSET_WINDOW_S = 10.0
_LATE_S = 0.25
_LATE_FOR_S = 1.0
_CRYSTAL_TOLERANCE = 200e-6


class ClockFit:
    """Samples reach us late by a varying time, but never early: the line follows the least delayed.

    The slope comes from the last minutes and the offset from the last seconds, so that a few lost
    samples are soon made up for. `nominal_s_per_tick` is for devices with a crystal clock.
    """

    def __init__(self, nominal_s_per_tick: float | None = None) -> None:
        self.s_per_tick = nominal_s_per_tick or 0.0
        self._nominal = nominal_s_per_tick
        self._points: deque[tuple[float, float]] = deque(maxlen=_SLOPE_BUCKETS)  # tick, arrival
        self._early: list[tuple[float, float]] = []
        self._late: list[tuple[float, float]] = []
        self._anchor = (0.0, 0.0)
        self._bucket_end_s = 0.0

    @property
    def is_settled(self) -> bool:
        """False at first, and while it is unclear whether late samples were delayed or follow a gap."""
        return bool(self._points) and not self._late

    @property
    def span_s(self) -> float:
        return self._points[-1][1] - self._points[0][1] if self._points else 0.0

    def time_s(self, tick: float) -> float:
        return self._anchor[1] + (tick - self._anchor[0]) * self.s_per_tick

    def add(self, tick: float, arrival_s: float) -> None:
        """The sample at `tick` had arrived by `arrival_s`."""
        point = (tick, arrival_s)
        if not self._points:
            self._warm_up(point)
        elif self._delay_s(point) <= _LATE_S:
            self._late = []
            self._keep(point)
        else:
            if self._late and arrival_s - self._late[-1][1] > _LATE_FOR_S:
                self._late = []
            self._late.append(point)
            if arrival_s - self._late[0][1] >= _LATE_FOR_S:
                self._step()

    def _warm_up(self, point: tuple[float, float]) -> None:
        if self._early and point[1] - self._early[-1][1] > _WARM_UP_S / 2:
            self._early = []  # a pause, as when an Arduino resets, would bend the line
        self._early.append(point)
        if point[1] - self._early[0][1] >= _WARM_UP_S and point[0] > self._early[0][0]:
            hull = _lower_hull(self._early)
            self._early = []
            self._points.extend(hull)
            self._fit()

    def _keep(self, point: tuple[float, float]) -> None:
        if point[1] >= self._bucket_end_s:
            self._bucket_end_s = point[1] + _BUCKET_S
            self._fit()
            self._points.append(point)
        elif self._delay_s(point) < self._delay_s(self._points[-1]):
            self._points[-1] = point

    def _step(self) -> None:
        """Samples were lost. Move the history by as much, which keeps the rate that it shows."""
        point = min(self._late, key=self._delay_s)
        lost_ticks = self._delay_s(point) / self.s_per_tick
        self._points = deque(((tick - lost_ticks, time_s) for tick, time_s in self._points), _SLOPE_BUCKETS)
        self._points.append(point)
        self._anchor, self._late = point, []

    def _fit(self) -> None:
        points = list(self._points)
        slope = _median_slope(points) if len(points) >= _MEDIAN_FROM_BUCKETS else _hull_slope(points)
        if slope > 0:
            self.s_per_tick = slope
        if self._nominal is not None:
            error = max(-_CRYSTAL_TOLERANCE, min(self.s_per_tick / self._nominal - 1, _CRYSTAL_TOLERANCE))
            self.s_per_tick = self._nominal * (1 + error)
        since_s = self._points[-1][1] - _OFFSET_WINDOW_S
        self._anchor = min((point for point in self._points if point[1] >= since_s), key=self._delay_s)

    def _delay_s(self, point: tuple[float, float]) -> float:
        return point[1] - self.time_s(point[0])


def _hull_slope(points: list[tuple[float, float]]) -> float:
    """Of the line that touches the points from below at their middle. It needs only two prompt arrivals."""
    hull = _lower_hull(points)
    middle = (hull[0][0] + hull[-1][0]) / 2
    edges = (((x1 - x0), (y1 - y0)) for (x0, y0), (x1, y1) in zip(hull, hull[1:]) if x1 >= middle)
    return next((rise / run for run, rise in edges if rise > 0), 0.0)


def _median_slope(points: list[tuple[float, float]]) -> float:
    """Unlike the hull's, this one is not bent by the small step that a few lost samples leave."""
    pairs = zip(points, points[len(points) // 5 :])
    slopes = sorted((y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairs if x1 > x0)
    return slopes[len(slopes) // 2] if slopes else 0.0


def _lower_hull(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    hull: list[tuple[float, float]] = []
    for x, y in points:
        if hull and x <= hull[-1][0]:
            continue
        while len(hull) >= 2:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) < (y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    return hull
