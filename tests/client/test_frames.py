"""Frames as data, and labelled Series as starts and bounds."""

from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import boxnewton
from boxnewton import ProblemError
from boxnewton._names import Names
from solver.expressions import ExpressionError, free_names

T = [0, 1, 2, 3, 4, 5]
Y = [1.0, 3.0, None, 7.0, 9.0, 11.0]
ARMS = ["low", "low", "low", "high", None, "high"]
DAYS = [datetime(2024, 2, 27) + timedelta(days=t) for t in T]
LINE = {"a": 1, "b": 2}
BOWL = "(a - 1)^2 + (b + 2)^2"


def pandas_frame(**columns):
    unused = {"note": pd.array([*"abcde", pd.NA]), "when": pd.to_datetime([*DAYS[1:], None])}
    return pd.DataFrame({"t": T, "y": Y, **unused, **columns})


FRAMES = {
    "pandas": pandas_frame,
    "nullable": lambda: pandas_frame().convert_dtypes(),
    "arrow types": lambda: pandas_frame().convert_dtypes(dtype_backend="pyarrow"),
    "objects": lambda: pandas_frame(y=[Decimal(1), 3, pd.NA, np.float32(7), 9.0, pd.NaT]),
    "categories": lambda: pandas_frame().astype({"t": "category", "y": "category"}),
    "index": lambda: pandas_frame().set_index("t"),
    "polars": lambda: pl.DataFrame({"t": T, "y": Y, "note": ARMS, "when": DAYS}),
    "lazy": lambda: pl.LazyFrame({"t": T, "y": Y, "bad": ARMS}).cast({"bad": pl.Int8}),
    "records": lambda: pandas_frame()[["t", "y"]].to_records(),
    "series by name": lambda: dict(pandas_frame().convert_dtypes().items()),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_a_frame_with_gaps_and_unused_columns(door, kind):
    result = door.fit("y ~ a + b*t", data=FRAMES[kind]())
    assert result.values == pytest.approx(LINE)
    assert result.fit["rows"] == (4 if kind == "objects" else 5)


def test_only_used_columns_are_read_and_sent(client, service):
    frame = pandas_frame(dy=0.5, n=1, spare=1.5, odd=pd.Series([[1], {}, 2, "a", (), np.inf]))
    frame["sum"] = frame["junk"] = pd.Series(np.fromiter((object() for _ in T), object))
    result = client.fit(
        "y ~ a + b*t²  # no junk", data=frame[1:], sigma="dy", derived={"all": "sum(n)"}
    )
    sent = service.client.get(f"/v1/jobs/{result.job_id}/problem").json()["data"]
    assert list(sent) == ["t", "y", "dy", "n"]


@pytest.mark.parametrize(
    ("column", "unit"),
    [
        (pd.Series(DAYS), 1),
        (pd.Series(DAYS).dt.tz_localize("Europe/Berlin"), 1),
        (pd.Series(DAYS).dt.to_period("D"), 1),
        (pd.Series(DAYS, dtype="timestamp[ns][pyarrow]"), 1),
        (pd.Series(pd.Timestamp("2024-01-01") + pd.to_timedelta(T, "s") / 4), 1 / 4 / 86400),
        (np.array(DAYS, "datetime64[ns]"), 1),
        (np.array(T, "timedelta64[h]").astype("timedelta64[ns]") * 10, 36000),
        (pd.Series(pd.to_timedelta(T, "ms") * -250), -0.25),
        (pl.Series([day.date() for day in DAYS]), 1),
        (pl.Series([day.replace(tzinfo=UTC) for day in DAYS]), 1),
        (pl.Series([time(0, t) for t in T]), 60),
    ],
)
def test_dates_and_times_as_the_predictor(column, unit):
    result = boxnewton.fit("y ~ a + b*t", data={"t": column, "y": Y})
    assert result.values == pytest.approx({"a": 1, "b": 2 / unit})


@pytest.mark.parametrize("library", [pd, pl])
def test_a_prediction_takes_dates_and_frames(door, library):
    frame = library.DataFrame({"day": [*DAYS[:5], None], "y": Y, "note": ARMS})
    result = door.fit("y ~ a + b*day", data=frame)
    assert result.predict(day=date(2024, 3, 8))["values"] == pytest.approx([21])
    assert result.predict(frame)["values"] == pytest.approx([1, 3, 5, 7, 9, None])
    assert result.predict(y=[6])["written"] == ["2024-02-29"]


@pytest.mark.parametrize(
    "column",
    [
        pd.Series(ARMS, dtype="category"),
        pd.Series(ARMS, dtype="string[pyarrow]"),
        pd.Series(ARMS, dtype=object),
        pl.Series(ARMS, dtype=pl.Categorical),
    ],
)
def test_text_as_groups(door, column):
    library = pl if isinstance(column, pl.Series) else pd
    result = door.fit("y ~ a[arm]", data=library.DataFrame({"arm": column, "y": Y}))
    assert result.values == {"a": pytest.approx({"low": 2, "high": 9})}


def test_column_names_that_are_not_text(door):
    numbered = pd.DataFrame(np.array([T, Y], float).T)
    assert door.fit("`1` ~ a + b*`0`", data=numbered).values == pytest.approx(LINE)
    assert door.fit(model="line", data=numbered).x == pytest.approx([1, 2])
    numbered.columns = pd.MultiIndex.from_tuples([("t", ""), ("y", "mean")])
    assert door.fit("`y mean` ~ a + b*t", data=numbered).values == pytest.approx(LINE)


def test_a_shape_finds_its_columns(door):
    mixed = pd.DataFrame({"t": T, "signal": Y, "note": ARMS, "junk": [1, "a", {}, 2, 3, 4]})
    assert door.fit(model="line", data=mixed).x == pytest.approx([1, 2])
    wide = pandas_frame(again=Y, more=T)
    result = door.fit(model="line", data=wide, columns={"x": "t", "y": ("y", "again")})
    assert (result.x, result.fit["rows"]) == (pytest.approx([1, 2]), 10)


def test_a_shape_predicts_from_the_frame_that_it_fitted(door):
    frame = pd.DataFrame({"t": T, "signal": Y, "note": ARMS})
    assert door.fit(model="line", data=frame).predict(frame)["values"][2] == pytest.approx(5)


PIECES = [*"aeT1²_µ重 .()[]`#'\"“”\\\n\r+*", "\u0304", "\u2028", "np.", "exp(", "`a b`"]


@settings(derandomize=True, max_examples=1500, deadline=None, database=None)
@given(st.lists(st.lists(st.sampled_from(PIECES), min_size=1, max_size=4).map("".join), max_size=3))
def test_no_name_that_the_parser_reads_is_missed(terms):
    """A column that is not sent would silently become a parameter."""
    text = " + ".join(terms)
    with suppress(ExpressionError):
        names = {name for name in free_names(text) if "." not in name or "`" in text}
        assert names <= Names({"objective": text}, None).mentioned


def test_a_frame_as_a_matrix_and_as_a_problems_data(door):
    frame = pandas_frame(one=1).dropna(subset="y")
    matrix = {"X": frame[["one", "t"]], "y": frame.y}
    assert door.fit("y ~ X @ w", data=matrix, x0={"w": [0, 0]}).x == pytest.approx([1, 2])
    assert door.solve("sum((y - a - b*t)^2)", data=frame).values == pytest.approx(LINE)


@pytest.mark.parametrize(
    ("formula", "frame", "message"),
    [
        ("y ~ a*tme", pandas_frame(), "also has 't', 'note', 'when'"),
        ("y ~ a*t + time", pandas_frame(Time=T), "Did you mean 'Time'"),
        ("y ~ a*t", pandas_frame()[["t", "y", "t"]], "two columns named 't'"),
        ("y ~ a*note", pandas_frame(), "text"),
        ("y ~ a*t", pandas_frame()[:0], "empty"),
    ],
)
def test_a_bad_frame_is_refused(door, formula, frame, message):
    with pytest.raises(ProblemError, match=message):
        door.fit(formula, data=frame)


@pytest.mark.parametrize("listed", [{}, {"variables": ["a", "b"]}])
def test_a_series_goes_by_labels_that_name_variables(door, listed):
    start, lower = pd.Series({"a": 5, "b": 5}), pd.Series({"b": 0.0, "a": 3.0})
    result = door.solve(BOWL, x0=start, lower=lower, upper=pd.Series({"b": 9}), **listed)
    assert result.values == {"a": 3, "b": 0}


@pytest.mark.parametrize("form", [dict, pd.Series])
def test_a_functions_start_names_the_labels_of_its_bounds(door, form):
    start, lower = form({"a": 5, "b": 5}), pd.Series({"b": 1.0, "a": 3.0})
    assert door.solve(lambda x: x @ x, start, lower=lower).values == {"a": 3, "b": 1}


@pytest.mark.parametrize("index", [[1, 0], ["second", "first"]])
def test_any_other_series_goes_by_position(door, index):
    lower = pd.Series([3, 0], index)
    assert list(door.solve(BOWL, variables=["a", "b"], x0=[5, 5], lower=lower).x) == [3, 0]
    assert list(door.solve("x[0]^2 + x[1]^2", x0=lower + 1, lower=lower).x) == [3, 0]


def test_a_series_with_one_stray_label_warns(door):
    with pytest.warns(UserWarning, match="'bb' is no variable") as caught:
        door.solve(BOWL, variables=["a", "b"], lower=pd.Series({"bb": 0, "a": 3}))
    assert caught[0].filename == __file__


def test_a_series_may_name_groups_elements_and_a_shapes_parameters(door):
    frame, upper = pandas_frame(arm=ARMS), pd.Series({"high": 8, "low": 1})
    grouped = door.fit("y ~ a[arm]", data=frame, upper={"a": upper})
    assert grouped.values == {"a": {"low": 1, "high": 8}}
    lower = pd.Series([10, 3], grouped.variables[::-1])
    assert door.fit("y ~ a[arm]", data=frame, lower=lower).x == [3, 10]
    fixed = pd.Series({"slope": 5, "intercept": 4})
    assert door.fit(model="line", data=frame[["t", "y"]], lower=fixed, upper=fixed).x == [4, 5]
