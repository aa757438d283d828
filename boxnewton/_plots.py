"""A fit as a figure: its data, curves and bands, above its residuals."""

import os
from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from boxnewton._display import printable
from boxnewton._plain import name_of

try:
    from matplotlib import colormaps, dates, ticker
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.backend_bases import FigureCanvasBase
    from matplotlib.figure import Figure
except ModuleNotFoundError as error:
    if (error.name or "").partition(".")[0] != "matplotlib":
        raise
    raise ImportError(
        "A plot needs matplotlib. Run `pip install matplotlib`, or install boxnewton with its "
        "extra, as boxnewton[plot]."
    ) from None

Fitted = Mapping[str, Any]
Array = NDArray[np.float64]

_FIGURE: dict[str, Any] = {"figsize": (7, 5), "layout": "constrained"}
_DOTS_AN_INCH = 150
_MOST_IN_LEGEND = 20
_MOST_LARGE_MARKERS = 300
_MOST_VECTOR_MARKERS = 5000
_MOST_GROUPS = 100
_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
_GUIDE: dict[str, Any] = {"color": "0.5", "linewidth": 0.8, "zorder": 0}


class _Scale(NamedTuple):
    """What an axis shows. `kind` and `origin` are those of a column of dates or times."""

    name: str
    kind: str | None = None
    origin: str | None = None

    @classmethod
    def of(cls, name: str, fitted: Fitted) -> "_Scale":
        name = name.replace("`", "")
        scale = fitted["scales"].get(name, {})
        return cls(fitted["names"].get(name, name), scale.get("kind"), scale.get("origin"))

    def placed(self, values: Any) -> Array:
        """matplotlib too counts dates in days. They are shown in the column's own time zone."""
        numbers = np.array(values, dtype=np.float64)
        if self.origin is None:
            return numbers
        origin = datetime.fromisoformat(self.origin).replace(tzinfo=None)
        numbers += dates.date2num(origin)  # type: ignore[no-untyped-call]
        return numbers

    def mark(self, axis: Axis, values: Array) -> None:
        if self.origin is not None:
            locator = dates.AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
            axis.set_major_locator(locator)
            axis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        elif self.kind is not None and (span := np.nanmax(values) - np.nanmin(values)) > 3:
            step = next((s for s in _CLOCK_STEPS if span <= 7 * s), 86400 * np.ceil(span / 604800))
            axis.set_major_locator(ticker.MultipleLocator(step))
            axis.set_major_formatter(lambda seconds, _: self._clock(round(seconds), step < 60))

    def _clock(self, seconds: int, with_seconds: bool) -> str:
        seconds = seconds % 86400 if self.kind == "clock" else seconds
        minutes, rest = divmod(abs(seconds), 60)
        shown = f"{'−' * (seconds < 0)}{minutes // 60}:{minutes % 60:02}"
        return f"{shown}:{rest:02}" if with_seconds or self.kind != "clock" else shown


def formats() -> list[str]:
    return sorted(FigureCanvasBase.get_supported_filetypes())


def plot(fitted: Fitted, file: str | os.PathLike[str] | None) -> Figure:
    """Only a figure that is to be shown goes through pyplot, which keeps it until it is closed."""
    if "names" not in fitted:
        raise ValueError("This service is too old to give what a plot needs. Upgrade it.")
    if file is None:
        from matplotlib import pyplot

        figure = pyplot.figure(**_FIGURE)
    else:
        figure = Figure(**_FIGURE)
    _draw(figure, fitted)
    if file is not None:
        figure.savefig(file, dpi=_DOTS_AN_INCH)
    return figure


def _draw(figure: Figure, fitted: Fitted) -> None:
    """Where there is no one predictor, the fitted value takes its place."""
    main, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    vertical, predictor = _Scale.of(fitted["response"], fitted), fitted["predictor"]
    if predictor is None:
        horizontal = vertical._replace(name=f"fitted {vertical.name}")
        x = horizontal.placed(fitted["fitted"])
    else:
        horizontal = _Scale.of(predictor, fitted)
        x = horizontal.placed(fitted["data"][predictor])
    y, residuals = vertical.placed(fitted["observed"]), np.array(fitted["residuals"], np.float64)
    sigma = None if fitted["sigma"] is None else abs(np.array(fitted["sigma"], np.float64))
    groups = _groups(fitted)
    colours = dict(zip(groups, _colours(len(groups)), strict=True))

    legend = []
    for label, rows in groups.items():
        errors = None if sigma is None else np.broadcast_to(sigma, y.shape)[rows]
        points = _points(main, x[rows], y[rows], errors, colours[label], len(y))
        _points(below, x[rows], residuals[rows], errors, colours[label], len(y))
        legend.append((points, "data" if label is None else label))
    if predictor is None:
        ends = [np.nanmin(y), np.nanmax(y)]
        legend += [(line, "observed = fitted") for line in main.plot(ends, ends, **_GUIDE)]
    elif fitted["curves"]:
        legend += _curves(main, fitted, horizontal, vertical, colours)
    else:  # the model has values only at its own rows
        marks = main.plot(x, vertical.placed(fitted["fitted"]), "_", color="black", zorder=3)
        legend.append((marks[0], "fit"))
    below.axhline(0, **_GUIDE)

    if predictor is not None and horizontal.kind is None and _spans_decades(x):
        main.set_xscale("log")
    horizontal.mark(below.xaxis, x)
    vertical.mark(main.yaxis, y)
    main.set_ylabel(printable(vertical.name), parse_math=False)
    below.set_xlabel(printable(horizontal.name), parse_math=False)
    below.set_ylabel("residual")
    figure.align_ylabels()
    _add_legend(main, legend, fitted["group"] if None not in groups else None)


def _groups(fitted: Fitted) -> dict[str | None, Any]:
    """The rows of each, in order of first appearance. Too many to tell apart count as one."""
    rows: dict[str | None, Any] = {}
    for row, cell in enumerate(fitted["data"].get(fitted["group"], ())):
        rows.setdefault(name_of(cell), []).append(row)
    return rows if 0 < len(rows) <= _MOST_GROUPS else {None: slice(None)}


def _colours(count: int) -> list[Any]:
    if count <= 10:
        return [f"C{index}" for index in range(count)]
    return list(colormaps["turbo"](np.linspace(0.05, 0.95, count)))


def _points(axes: Axes, x: Array, y: Array, errors: Array | None, colour: Any, total: int) -> Any:
    is_crowded = total > _MOST_LARGE_MARKERS
    return axes.errorbar(
        x,
        y,
        errors,
        fmt="o",
        color=colour,
        markersize=1.5 if is_crowded else 4,
        elinewidth=0.4 if is_crowded else 1,
        alpha=0.4 if is_crowded else 1,
        rasterized=total > _MOST_VECTOR_MARKERS,
    )


def _curves(
    axes: Axes, fitted: Fitted, horizontal: _Scale, vertical: _Scale, colours: dict[Any, Any]
) -> list[tuple[Any, str]]:
    """With the entries that they add to the legend. A group's is that of its points."""
    legend, bands = [], []
    for curve in fitted["curves"]:
        x, is_alone = horizontal.placed(curve["x"]), curve["group"] is None
        colour = "C1" if is_alone else colours[curve["group"]]
        [line] = axes.plot(x, vertical.placed(curve["y"]), color=colour, zorder=2.5)
        legend += [(line, "fit")] * is_alone
        if curve["confidence"] is not None:
            ends = vertical.placed([pair or [None, None] for pair in curve["confidence"]])
            bands.append((x, ends[:, 0], ends[:, 1], colour))
    # The band of a parameter that is barely known must not squash the data.
    low, high = axes.get_ylim()
    shades = [axes.fill_between(x, a, b, color=c, alpha=0.2, linewidth=0) for x, a, b, c in bands]
    room = (high - low) / 2
    axes.set_ylim(np.clip(axes.get_ylim(), low - room, high + room).tolist())
    return [*legend, *((shade, f"{100 * fitted['confidence']:.6g}% band") for shade in shades[:1])]


def _spans_decades(x: Array) -> bool:
    """As a series of dilutions does, most of which a linear axis would crowd into one corner."""
    return bool(x.min() > 0 and x.max() >= 100 * x.min() and np.median(x) < x.max() / 10)


def _add_legend(axes: Axes, entries: list[tuple[Any, str]], title: str | None) -> None:
    if len(entries) > _MOST_IN_LEGEND:
        return
    handles, labels = zip(
        *((handle, printable(label)[:40]) for handle, label in entries), strict=True
    )
    # Beside the plot, a long list hides no data.
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if title else {}
    legend = axes.legend(handles, labels, title=title and printable(title), frameon=False, **place)
    for text in (*legend.get_texts(), legend.get_title()):
        text.set_parse_math(False)
