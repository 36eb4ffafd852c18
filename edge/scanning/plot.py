"""A figure of waveforms, probabilities and picks."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Mapping, NamedTuple, Sequence

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from ...models.card import Card
from ..errors import StationError
from ..messages import format_time
from ..pick import Pick
from ..picking.grid import RATE_HZ
from ..picking.sensor import ChannelKey, choose_sensor
from .sketch import HIGHPASS_HZ, Episode, Sketch
from .task import PickerSettings, card_thresholds

PHASE_COLOURS = {"P": "#0072b2", "S": "#d55e00"}
_MAX_PANELS_WITH_HORIZONTALS = 3
_MAX_LABELLED_PICKS = 12
_ROW_INCHES = 1.45
# By the ticks' spacing, from years to seconds.
_TICKS = ["%Y", "%Y-%m", "%m-%d", "%H:%M", "%H:%M", "%H:%M:%S.%f"]
_TICKS_AT_ZERO = ["%Y", "%Y-%m", "%m-%d", "%m-%d", "%H:%M", "%H:%M:%S.%f"]


class Panel(NamedTuple):
    title: str
    episode: Episode
    sensor: Sequence[ChannelKey]  # vertical first
    picks: Sequence[Pick]
    thresholds: Mapping[str, float]


def site_panels(sketch: Sketch, picks: Sequence[Pick], card: Card, settings: PickerSettings) -> list[Panel]:
    """One for each episode that has a sensor to pick."""
    panels = []
    for episode in sketch.episodes:
        own = [pick for pick in picks if episode.start_ns <= pick.time_ns < episode.end_ns]
        # Where the picks name a sensor, show that one.
        named = {(pick.location, pick.channel[:-1]) for pick in own[:1]}
        keys = [key for key in episode.waveforms if (key[0], key[1][:-1]) in named or settings.channels]
        sensor = choose_sensor(dict.fromkeys(keys or episode.waveforms, RATE_HZ), settings.channels)
        if sensor:
            keys = [sensor.vertical, *sensor.horizontals]
            thresholds = {**card_thresholds(card, [code for _, code in keys]), **settings.thresholds}
            panels.append(Panel(sketch.title, episode, keys, own, thresholds))
    return panels


def check_plot_path(path: Path) -> None:
    """Refuse before the work what could not be saved after it."""
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise StationError(f"cannot save a plot as {path}: end its name in .png, .pdf or .svg")
    if not path.parent.is_dir():
        raise StationError(f"cannot save the plot: the folder {path.parent} does not exist")


def save_plot(path: Path, panels: Sequence[Panel], model_name: str) -> None:
    if len(panels) > _MAX_PANELS_WITH_HORIZONTALS:
        panels = [panel._replace(sensor=panel.sensor[:1]) for panel in panels]
    row_counts = [len(panel.sensor) + 1 for panel in panels]
    figure = Figure(figsize=(12, 1 + _ROW_INCHES * sum(row_counts)), constrained_layout=True)
    sites = figure.add_gridspec(len(panels), 1, height_ratios=row_counts)
    for number, panel in enumerate(panels):
        grid = sites[number].subgridspec(row_counts[number], 1)
        rows = [figure.add_subplot(grid[0])]
        rows += [figure.add_subplot(grid[row], sharex=rows[0]) for row in range(1, row_counts[number])]
        _draw_panel(rows, panel, model_name)
    figure.savefig(path, dpi=110)


def _draw_panel(rows: Sequence[Any], panel: Panel, model_name: str) -> None:
    for axes, (location, channel) in zip(rows, panel.sensor):
        times_ns, counts = panel.episode.waveforms[location, channel].line()
        axes.plot(_dates(times_ns), counts, color="0.15", linewidth=0.6)
        axes.set_ylabel(f"{plain_text(channel)}\ncounts")
        axes.tick_params(labelbottom=False)
    rows[0].margins(y=0.15)  # room for the phases' names
    _draw_probabilities(rows[-1], panel)
    for axes in rows:
        axes.margins(x=0)
        for side in ("top", "right"):
            axes.spines[side].set_visible(False)
    _draw_picks(rows, panel.picks)
    picks = "1 pick" if len(panel.picks) == 1 else f"{len(panel.picks)} picks"
    title = f"{panel.title} from {format_time(panel.episode.start_ns, 0)}: {picks} by {model_name}"
    rows[0].set_title(f"{plain_text(title)} (shown above {HIGHPASS_HZ:g} Hz)", loc="left", fontsize=11)
    rows[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
    locator = AutoDateLocator()
    rows[-1].xaxis.set_major_locator(locator)
    rows[-1].xaxis.set_major_formatter(
        ConciseDateFormatter(locator, formats=_TICKS, zero_formats=_TICKS_AT_ZERO, show_offset=False)
    )
    rows[-1].set_xlabel("UTC")


def _draw_probabilities(axes: Any, panel: Panel) -> None:
    for phase, colour in PHASE_COLOURS.items():
        times_ns, probabilities = panel.episode.probabilities[phase].line()
        threshold = panel.thresholds[phase]
        axes.plot(_dates(times_ns), probabilities, color=colour, linewidth=1.2, label=phase)
        # The dashes take turns, so that equal thresholds both show.
        dashes = (4 * (phase == "S"), (3, 5))
        axes.axhline(
            threshold, color=colour, linewidth=0.8, linestyle=dashes, label=f"threshold {threshold:g}"
        )
        picks = [pick for pick in panel.picks if pick.phase == phase]
        dates = _dates([pick.time_ns for pick in picks])
        axes.plot(dates, [pick.probability for pick in picks], "o", color=colour, markersize=4)
    axes.plot([], [], "o", color="0.4", markersize=4, label="pick")
    axes.set_ylim(-0.03, 1.05)
    axes.set_ylabel("probability")


def _draw_picks(rows: Sequence[Any], picks: Sequence[Pick]) -> None:
    is_sparse = len(picks) <= _MAX_LABELLED_PICKS
    for phase, colour in PHASE_COLOURS.items():
        dates = _dates([pick.time_ns for pick in picks if pick.phase == phase])
        for axes in rows[:-1]:
            style = {"linewidth": 1.3} if is_sparse else {"linewidth": 0.6, "alpha": 0.6, "zorder": 0}
            axes.vlines(dates, 0, 1, color=colour, transform=axes.get_xaxis_transform(), **style)
    for pick in picks if is_sparse else ():
        side = -1 if pick.phase == "P" else 1
        rows[0].annotate(
            pick.branch or pick.phase,
            (_dates([pick.time_ns])[0], 1),
            xycoords=("data", "axes fraction"),
            xytext=(3 * side, -2),
            textcoords="offset points",
            ha="right" if side < 0 else "left",
            va="top",
            color=PHASE_COLOURS[pick.phase],
            fontweight="bold",
        )


def _dates(times_ns: Any) -> np.ndarray:
    return np.asarray(times_ns, np.int64).astype("datetime64[ns]")


def plain_text(text: str) -> str:
    """Matplotlib would set text between dollar signs as mathematics."""
    return text.replace("$", r"\$")
