"""Where the money goes."""

from __future__ import annotations

from matplotlib.axes import Axes

from flowsim.plots.canvas import COLOURS, SMALL_TEXT, Legend, axes_for, describe, literal
from flowsim.studies.costing.estimate import Economics, checked_economics
from flowsim.support.money import usd_text

_MOST_BARS = 14
_STYLES = {
    "charge for capital": {"color": COLOURS[0]},
    "operating cost": {"color": COLOURS[1], "hatch": "//"},
    "sales": {"color": COLOURS[2], "hatch": ".."},
    "smaller items": {"color": "0.6"},
}


def costs(money: Economics, *, ax: Axes | None = None) -> Axes:
    """The annual cost by item, the largest first: each machine's charge for capital, and each operating cost."""
    checked_economics(money)
    bars = [(name, usd, "charge for capital") for name, usd in money.capital_charges().items()]
    bars += [(name, usd, "operating cost" if usd > 0 else "sales") for name, usd in money.operating.items()]
    bars = sorted((bar for bar in bars if bar[1]), key=lambda bar: -abs(round(bar[1])))
    if len(bars) > _MOST_BARS:
        rest = bars[_MOST_BARS - 1 :]
        bars[_MOST_BARS - 1 :] = [(f"{len(rest)} others", sum(usd for _, usd, _ in rest), "smaller items")]
    ax = axes_for(ax)
    legend = Legend(ax)
    for row, (_, usd, kind) in enumerate(bars):
        bar = ax.barh(row, usd / 1000, edgecolor="white", linewidth=0, **_STYLES[kind])  # type: ignore[arg-type]
        text = usd_text(usd / 1000) if abs(usd) >= 1e4 else f"{usd / 1000:.2g}"
        ax.bar_label(bar, [text], padding=3, fontsize=SMALL_TEXT)
        legend.add(kind, bar[0])
    ax.set_yticks(range(len(bars)), [literal(name, 24) for name, _, _ in bars])
    ax.set_ylim(len(bars) - 0.4, -0.6)
    describe(ax, f"{money.name}: {usd_text(money.annual)} USD a year", "thousand USD a year", "")
    ax.xaxis.set_major_formatter("{x:,g}")
    ax.locator_params(axis="x", nbins=5)
    ax.margins(x=0.22)
    ax.grid(axis="y", visible=False)
    legend.show()
    return ax
