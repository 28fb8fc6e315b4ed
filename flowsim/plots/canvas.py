"""What all plots share: their axes, line styles, text and legend."""

from __future__ import annotations

import re
import textwrap
import threading
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import mpltern  # noqa: F401 - registers the projection "ternary".
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import fontManager
from matplotlib.lines import Line2D
from matplotlib.style import context as styled
from matplotlib.transforms import ScaledTranslation

from flowsim.display_units import DisplayUnits
from flowsim.errors import SpecificationError, listing, unknown_name
from flowsim.support.literal import printable

_Item = TypeVar("_Item")

FIGURE: dict[str, Any] = {"figsize": (7.6, 4.6), "layout": "constrained"}
TALL_FIGURE = FIGURE | {"figsize": (8.6, 6.0)}
SMALL_TEXT = 8.5
# Colour is never the only difference between two lines: each has its own dashes or marker too.
COLOURS = ("#0b4f8a", "#c4500b", "#1b7f5c", "#8a3b8f", "#7a6a00", "#444444", "#2a8fbd")
DASHES = ("-", (0, (5, 2)), (0, (6, 1.5, 1, 1.5)), (0, (1, 1.2)), (0, (9, 2)), (0, (4, 1.2, 1, 1.2, 1, 1.2)))
MARKERS = "os^Dv<>Ph"
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_AXIS_INCHES = 0.7
_LEGEND_ROWS = 22
_LEGEND_WIDTH = 38
_STILL = 1e-6
_styling = threading.RLock()


@contextmanager
def report_style() -> Iterator[None]:
    """Matplotlib's defaults in place of the user's settings, whose fonts only supply missing letters."""
    # The settings are shared by all threads.
    with _styling:
        installed = {font.name for font in fontManager.ttflist}
        fonts = ["DejaVu Sans", *rcParams["font.family"], *rcParams["font.sans-serif"]]
        family = [font for font in dict.fromkeys(fonts) if font in installed]
        with styled(["default", {"font.family": family, "svg.hashsalt": "flowsim"}]):
            yield


def axes_for(ax: Axes | None, *, ternary: bool = False, figure: Mapping[str, Any] = FIGURE) -> Axes:
    """The user's axes if they are of the right kind, or else those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(**figure).add_subplot(projection="ternary" if ternary else None)
    if not isinstance(ax, Axes):
        raise SpecificationError(f"ax takes one matplotlib Axes, not {ax!r}")
    if ternary != (ax.name == "ternary"):
        wanted = 'axes made with projection="ternary"' if ternary else "ordinary axes, not ternary ones"
        raise SpecificationError(f"this plot needs {wanted}")
    return ax


def chosen(what: str, name: str | None, choices: Collection[str]) -> str:
    """The one of `choices` that the argument `what` names. It may be left out if there is only one."""
    if name is None and len(choices) > 1:
        raise SpecificationError(f"choose one of {listing(choices)}, with {what}=")
    if name is not None and name not in choices:
        raise unknown_name(what, name, choices)
    return name or next(iter(choices))


def spread(items: Sequence[_Item], most: int) -> list[_Item]:
    """All the items, or `most` of them at even steps from the first to the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(step * (len(items) - 1) / (most - 1))] for step in range(most)]


def literal(text: str, width: int = 58) -> str:
    """Text that matplotlib shows as it is, and not as mathematics. A line of more than `width` letters is broken."""
    lines = (textwrap.fill(printable(line), width, break_on_hyphens=False) for line in text.split("\n"))
    return "\n".join(lines).replace("$", r"\$")


def chemical(name: str) -> str:
    """A formula with its subscripts. Any other name stays as it is."""
    if getattr(name, "formula", None) != name:
        return str(name)
    lowered = re.sub(r"(?<=[A-Za-z)])\d+", lambda digits: digits[0].translate(_SUBSCRIPTS), name)
    return re.sub(r"(?<![0-9])\.", "·", lowered)


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def line_style(colour: int, dashes: int | None = None) -> dict[str, Any]:
    dashes = colour if dashes is None else dashes
    return {"color": COLOURS[colour % len(COLOURS)], "linestyle": DASHES[dashes % len(DASHES)], "linewidth": 1.6}


def marker_style(index: int, points: int = 1) -> dict[str, Any]:
    """Markers for a line of this many points: on each of a few, and on some of many."""
    return {"marker": MARKERS[index % len(MARKERS)], "markersize": 4.5, "markevery": 1 + points // 40}


def describe(ax: Axes, title: str, x: str, y: str) -> None:
    ax.set_title(literal(title), fontsize=11)
    ax.set_xlabel(literal(x))
    ax.set_ylabel(literal(y))
    ax.grid(color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)


class Legend:
    """The entries of a legend, beginning with those of an earlier plot on the same axes."""

    def __init__(self, ax: Axes) -> None:
        self._ax, earlier = ax, ax.get_legend()
        self._entries: dict[str, Artist] = {}
        if earlier is not None:
            pairs = zip(earlier.get_texts(), earlier.legend_handles, strict=True)
            self._entries = {text.get_text(): handle for text, handle in pairs if handle}

    def __len__(self) -> int:
        return len(self._entries)

    def add(self, text: str, like: Artist | None = None) -> None:
        """An entry, unless there is one with this text. With no artist it is a note."""
        self._entries.setdefault(literal(text, _LEGEND_WIDTH), like or Line2D([], [], linestyle="none"))

    def plot(self, text: str, x: Any, y: Any, **style: Any) -> None:
        """Draw a line, and add its entry."""
        self.add(text, self._ax.plot(x, y, label=literal(text), **style)[0])

    def show(self, past_an_axis: bool = False) -> None:
        if not self._entries:
            return
        # Beside the axes it hides nothing, but only a layout engine makes room for it there.
        beside = self._ax.figure.figure.get_layout_engine() is not None or self._ax.name == "ternary"
        shift = ScaledTranslation(_AXIS_INCHES * past_an_axis, 0, self._ax.figure.dpi_scale_trans)
        place: dict[str, Any] = {
            "loc": "upper left",
            "bbox_to_anchor": (0.9 if self._ax.name == "ternary" else 1.01, 1),
            "bbox_transform": self._ax.transAxes + shift,
            "frameon": False,
        }
        # Matplotlib drops an entry whose text begins with an underscore, so the texts are set afterwards.
        legend = self._ax.legend(
            list(self._entries.values()),
            ["entry"] * len(self),
            fontsize=SMALL_TEXT,
            handlelength=3,
            ncols=1 + (len(self) - 1) // _LEGEND_ROWS,
            **(place if beside else {}),
        )
        for shown, text in zip(legend.get_texts(), self._entries, strict=True):
            shown.set_text(text)


def against_time(
    ax: Axes, legend: Legend, display: DisplayUnits, title: str, time: Any, figures: Iterable[tuple[str, Any]]
) -> list[tuple[Axes, Line2D]]:
    """Draw one or two named arrays, the second on the right axis. Gives the axes and the line of each."""
    (times, time_unit), drawn = display.figure(time), []
    describe(ax, title, with_unit("time", time_unit), "")
    for index, (name, figure) in enumerate(figures):
        side, (values, unit) = ax.twinx() if index else ax, display.figure(figure)
        [line] = side.plot(times, values, **line_style(len(legend)))
        # The same sign as in the other labels, whichever of the two this version of pint writes.
        side.set_ylabel(literal(with_unit(name, unit.replace("\N{GREEK SMALL LETTER MU}", "\N{MICRO SIGN}"))))
        side.ticklabel_format(axis="y", useOffset=False)
        # A figure that moves only by rounding would otherwise fill the picture.
        low, high = side.dataLim.intervaly
        if 0 < high - low < _STILL * abs(high):
            side.set_ylim(high - 0.05 * abs(high), high + 0.05 * abs(high))
        legend.add(name, line)
        drawn.append((side, line))
    return drawn
