"""Thunder, blasts and aircraft: picks that spread from a point at the speed of sound.

Sound is so slow that one clap never looks like an earthquake, but in a storm the picks of several claps do.
"""

from __future__ import annotations

import numpy as np

from .candidates import Judge
from .misfit import inlier_weight, log_t_density

_SOUND_KM_S = 0.34
_EARSHOT_KM = 25.0
_MIN_SITES = 5  # with fewer, any picks fit
_CELL_KM = 0.7
_HEIGHT_KM, _HEIGHT_SPREAD_KM = 2.5, 1.5
_SPREAD_S, _WIND = 0.15, 0.005  # the second is a share of the travel time
_CLAPS_PER_S_KM2 = 1 / 60 / (np.pi * 15.0**2)  # asked only when stray picks abound
_HEARING_CHANCE = 0.7
_TRIALS = 10
_STEPS = 6
_MAX_ANCHORS = 6


def sound_score(judge: Judge, picks: np.ndarray, stray: np.ndarray) -> float:
    """The logarithm of the odds that claps, heard in the `stray` picks too, made some of these picks."""
    window = judge.window
    left = stray.copy()
    left[picks] = True
    left &= window.phase == 0
    total = 0.0
    for anchor in picks[left[picks]][:_MAX_ANCHORS]:
        if left[anchor]:
            score, members = _best_clap(judge, anchor, left)
            if score > 0 and stray[members].sum() >= len(members) / 2:
                total += score
                left[members] = False
    return total


def _trials(sites_km: np.ndarray, lags_s: list[np.ndarray], anchor_km: np.ndarray) -> np.ndarray:
    """Claps [k, 4] on a grid, heard at the anchor at time 0, which best fit some of each site's `lags_s`."""
    low_km, high_km = sites_km.min(axis=0) - 5.0, sites_km.max(axis=0) + 5.0
    east_km, north_km = (np.arange(low_km[axis], high_km[axis], _CELL_KM, np.float32) for axis in (0, 1))
    sky_km = float(anchor_km[2]) - _HEIGHT_KM

    def travel_s(place_km: np.ndarray) -> np.ndarray:
        east, north, down = place_km.tolist()
        squares_km2 = (east_km - east) ** 2 + ((north_km - north) ** 2 + (sky_km - down) ** 2)[:, None]
        return np.sqrt(squares_km2).ravel() / _SOUND_KM_S

    origins_s = -travel_s(anchor_km)
    votes = np.zeros_like(origins_s)
    for site_km, own_s in zip(sites_km, lags_s, strict=True):
        misses_s = np.abs(own_s.astype(np.float32)[:, None] - (origins_s + travel_s(site_km)))
        votes += inlier_weight(2 * misses_s.min(axis=0))
    best = votes.argpartition(-_TRIALS)[-_TRIALS:]
    rows, columns = np.divmod(best, len(east_km))
    return np.column_stack((east_km[columns], north_km[rows], np.full(_TRIALS, sky_km), origins_s[best]))


def _best_clap(judge: Judge, anchor: int, left: np.ndarray) -> tuple[float, np.ndarray]:
    """Of the claps that would explain the anchor."""
    window, stations_km = judge.window, judge.region.network.stations_km
    anchor_s, anchor_km = window.time_s[anchor], stations_km[window.station[anchor]]
    near = window.between(anchor_s - _EARSHOT_KM / _SOUND_KM_S, anchor_s + _EARSHOT_KM / _SOUND_KM_S)
    near = near[left[near]]
    near = near[np.linalg.norm(stations_km[window.station[near]] - anchor_km, axis=1) < _EARSHOT_KM]
    if len(set(window.site[near].tolist())) < _MIN_SITES:
        return 0.0, near[:0]
    sites, site = np.unique(window.site[near], return_inverse=True)
    near, site = near[site.argsort(kind="stable")], np.sort(site)
    firsts = site.searchsorted(np.arange(len(sites)))
    sites_km, times_s = judge.region.network.sites_km[sites], window.time_s[near]

    sky_km = anchor_km[2] - _HEIGHT_KM
    models = _trials(sites_km, np.split(times_s - anchor_s, firsts[1:]), anchor_km)
    models[:, 3] += anchor_s

    precision = np.diag([_EARSHOT_KM**-2, _EARSHOT_KM**-2, _HEIGHT_SPREAD_KM**-2, 1e-4])
    is_at_site = site == np.arange(len(sites))[:, None]
    for step in range(_STEPS + 1):
        offsets_km = models[:, None, :3] - sites_km
        ranges_km = np.linalg.norm(offsets_km, axis=2) + 1e-6
        lags_s = times_s - (models[:, 3:] + ranges_km / _SOUND_KM_S)[..., None]
        nearest = np.where(is_at_site, np.abs(lags_s), np.inf).argmin(axis=2)
        residuals_s = np.take_along_axis(lags_s, nearest[..., None], axis=2)[..., 0]
        spreads_s = np.hypot(_SPREAD_S + 1.0 / 3**step, _WIND * ranges_km / _SOUND_KM_S)
        jacobian = np.dstack((offsets_km / ranges_km[..., None] / _SOUND_KM_S, np.ones_like(ranges_km)))
        weights = inlier_weight(residuals_s / spreads_s) / spreads_s**2
        weighted = (jacobian * weights[..., None]).transpose(0, 2, 1)
        covariances = np.linalg.inv(weighted @ jacobian + precision)
        if step < _STEPS:
            pull = weighted @ residuals_s[..., None]
            pull[:, 2, 0] += (sky_km - models[:, 2]) * precision[2, 2]
            models += (covariances @ pull)[..., 0]

    ratios = np.exp(log_t_density(residuals_s, spreads_s)) / judge.background.rate_per_s[near[nearest]]
    scores = np.log(1 - _HEARING_CHANCE + _HEARING_CHANCE * ratios).sum(axis=1)
    scores += 1.5 * np.log(2 * np.pi) + np.linalg.slogdet(covariances)[1] / 2
    scores += (
        np.log(_CLAPS_PER_S_KM2 / _HEIGHT_SPREAD_KM) - (models[:, 2] - sky_km) ** 2 * precision[2, 2] / 2
    )
    winner = scores.argmax()
    members = near[nearest[winner]][ratios[winner] > 1]
    return (float(scores[winner]) if len(members) >= _MIN_SITES and anchor in members else 0.0), members
