"""What a fit's figure holds."""

from datetime import date, timedelta

import numpy as np
import pytest
from matplotlib import dates, pyplot

import boxnewton

T = np.arange(8.0)
Y = 1 + 2 * T + np.array([0.1, -0.2, 0.05, 0.3, -0.1, 0, -0.25, 0.1])


@pytest.fixture
def draw(tmp_path):
    """The two axes of a figure that has been rendered."""
    return lambda result: result.plot(tmp_path / "fit.svg").axes


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_data_error_bars_curve_band_and_residuals(door, draw):
    result = door.fit("y ~ a + b*t", data={"t": T, "y": Y}, sigma="0.1*y", confidence=0.9)
    main, below = draw(result)
    points, curve = main.lines
    a, b = result.x
    assert points.get_xydata() == pytest.approx(np.c_[T, Y])
    assert curve.get_ydata() == pytest.approx(a + b * curve.get_xdata())
    bars, band = main.collections
    assert np.array(bars.get_segments())[:, :, 1] == pytest.approx(np.c_[0.9 * Y, 1.1 * Y])
    corners = band.get_paths()[0].vertices
    at_end = corners[corners[:, 0] == 7, 1]
    assert [at_end.min(), at_end.max()] == pytest.approx(result.predict(t=7)["confidence"][0])
    assert below.lines[0].get_xydata() == pytest.approx(np.c_[T, Y - a - b * T])
    assert legend(main) == ["data", "fit", "90% band"]
    assert (below.get_xlabel(), main.get_ylabel()) == ("t", "y")


def test_groups_have_colours_and_their_names_stay_text(door, draw):
    names = ["_hidden", r"$\nosuch{$"]
    data = {"dose": 10 ** (T / 2), r"$\y{$": Y, "g": names * 4}
    main, _ = draw(door.fit(r"`$\y{$` ~ a[g] + b*log(dose)", data=data))
    first, second, *curves = main.lines
    assert second.get_ydata() == pytest.approx(Y[1::2])
    assert [curve.get_color() for curve in curves] == [first.get_color(), second.get_color()]
    assert first.get_color() != second.get_color()
    assert legend(main)[:2] == names
    assert main.get_xscale() == "log"


def test_dates_and_clock_times_on_the_axis(door, draw):
    days = [date(2024, 2, 26) + timedelta(days=t) for t in T]
    main, below = draw(door.fit("y ~ a + b*day", data={"day": days, "y": Y}))
    assert [moment.date() for moment in dates.num2date(main.lines[0].get_xdata())] == days
    assert "Mar" in [label.get_text() for label in below.get_xticklabels()]
    night = [f"{(20 + hour) % 24}:00" for hour in range(8)]
    _, below = draw(door.fit("y ~ a + b*at", data={"at": night, "y": Y}))
    assert {"23:00", "0:00"} <= {label.get_text() for label in below.get_xticklabels()}


def test_two_predictors_give_observed_against_fitted(door, draw):
    result = door.fit("y ~ a*t + b*u", data={"t": T, "u": T % 2, "y": Y})
    main, below = draw(result)
    assert main.lines[0].get_xydata() == pytest.approx(np.c_[result.fitted()["fitted"], Y])
    assert below.get_xlabel() == "fitted y"


@pytest.mark.parametrize(
    ("formula", "fields"),
    [
        ("y ~ a*cumsum(t)", {}),
        ("y ~ a*b*t", {}),
        ("y ~ a", {"variables": ["a"]}),
        ("y ~ log(a)*t", {"x0": [-1]}),
        ("y ~ a[t] + 0*t", {}),
    ],
)
def test_a_fit_with_no_curve_or_no_band_still_shows_its_data(draw, formula, fields):
    main, _ = draw(boxnewton.fit(formula, {"t": T, "y": Y}, **fields))
    drawn = [line.get_ydata() for line in main.lines if line.get_marker() == "o"]
    assert np.concatenate(drawn) == pytest.approx(Y)


def test_only_a_figure_with_no_file_is_left_for_pyplot_to_show(tmp_path):
    result = boxnewton.fit("y ~ a + b*t", {"t": T, "y": Y})
    result.plot(tmp_path / "fit.png")
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    assert not pyplot.get_fignums()
    pyplot.switch_backend("agg")
    figure = result.plot()
    assert pyplot.get_fignums() == [figure.number]
    pyplot.close(figure)
