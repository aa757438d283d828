"""Dates and times in many spellings become the right numbers, and are written back alike."""

import pickle
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver.tables.times import TimeError, read_times

DATES = {
    "2024-12-31|2025-01-02": 2,
    "31.12.2024|2.1.2025": 2,
    "12/31/2024|1/2/2025": 2,
    "31/12/99|02/01/00": 2,
    "2024/12/31|2025/01/02": 2,
    "31-Dec-24|02-Jan-25": 2,
    "31DEC2024|02JAN2025": 2,
    "31. Dezember 2024|2. März 2025": 61,
    "31 déc. 2024|2 janv. 2025": 2,
    "31 de diciembre de 2024|2 de enero de 2025": 2,
    "31 dicembre 2024|2 gennaio 2025": 2,
    "31 grudnia 2024|2 stycznia 2025": 2,
    "31 декабря 2024|2 января 2025": 2,
    "December 31st, 2024|January 2nd, 2025": 2,
    "Mar 5, 2024|Mar 7, 2024": 2,
    "2024年12月31日|2025年1月2日": 2,
    "2024-12|2025-02": 62,
    "12/2024|02/2025": 62,
    "Dec 2024|May 2025": 151,
    "Dec-24|Feb-25": 62,
    "2024Q4|2025Q2": 182,
    "2024-12-31T18:00Z|2025-01-01T06:00Z": 0.5,
    "2024-12-31 18:00:00.250+05:30|2025-01-01 06:00:00.250+05:30": 0.5,
    "12/31/2024 12:00 AM|1/1/2025 12:00 PM": 1.5,
    "20241231T180000|20250101T060000": 0.5,
    "Tue, 31 Dec 2024 18:00:00 GMT|Wed, 01 Jan 2025 06:00:00 GMT": 0.5,
    "2024. 12. 31. 오후 3:00|2025. 1. 1. 오전 9:00": 0.75,
}
TIMES = {
    "0:00:00|0:15:00": [0, 900],
    "12:05 am|12:05 pm": [300, 43_500],
    "10:00:00,5|10:00:01,0": [36_000.5, 36_001],
    "23:50|00:10|00:30": [85_800, 87_000, 88_200],
    "00:30|00:10|23:50": [88_200, 87_000, 85_800],
    "18:00|00:00|06:00|12:00|18:00|00:00": [21_600 * n for n in range(3, 9)],
    "08:00|09:00|10:00|08:00|09:00": [3600 * n for n in (8, 9, 10, 8, 9)],
    "23:00|01:00|14:00|09:00": [3600 * n for n in (23, 1, 14, 9)],
    "36:15:00|-0:10:00": [130_500, -600],
    "01:23.4|62:00.0": [83.4, 3720],
    "1 days 02:00:00|0 days 00:00:01": [93_600, 1],
    "1h 30m|45m|2h": [5400, 2700, 7200],
    "15 min|1.5 min": [900, 90],
    "PT15M|PT1H30M|P1DT2H": [900, 5400, 93_600],
}


@pytest.mark.parametrize("column", [*DATES, *TIMES])
def test_a_spelling_is_read_and_written_back(column):
    cells = [*column.split("|"), None]
    values, scale, _ = read_times(cells)
    np.testing.assert_array_equal(values, [*(TIMES.get(column) or (0, DATES[column])), np.nan])
    assert pickle.loads(pickle.dumps(scale)).write(values) == cells


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["2024-03-31T01:00+01:00", "2024-03-31T08:00+02:00"], [0, 0.25]),
        (["2024-03-31 01:00 CET", "2024-03-31 08:00 CEST"], [0, 0.25]),
        (["2 Jan 2024", "2024-01-01 12:00", "２０２４－０１－０３"], [0.5, 0, 1.5]),
        (["Tue Dec 31 18:00:00 2024", "Wed Jan  1 06:00:00 2025"], [0, 0.5]),
        (["-1 days +23:00:00", "1 day, 2:00:00", "3:00:00"], [-3600, 93_600, 10_800]),
    ],
)
def test_spellings_and_zones_may_differ_within_a_column(cells, values):
    assert read_times(cells).values.tolist() == values


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(
    moments=st.lists(st.datetimes(datetime(1985, 1, 1), datetime(2015, 1, 1)), min_size=1),
    spelling=st.sampled_from(
        [
            ("%Y-%m-%dT%H:%M:%S.%f", None),
            ("%d/%m/%Y %H:%M", "dmy"),
            ("%m/%d/%y %I:%M:%S %p", "mdy"),
            ("%y-%m-%d", "ymd"),
            ("%a, %d %b %Y", None),
            ("%B %d, %Y", None),
        ]
    ),
)
def test_days_agree_with_the_standard_library(moments, spelling):
    cells = [moment.strftime(spelling[0]) for moment in moments]
    moments = [datetime.strptime(cell, spelling[0]) for cell in cells]
    values, scale, _ = read_times(cells, spelling[1])
    days = [(moment - min(moments)) / timedelta(days=1) for moment in moments]
    np.testing.assert_allclose(values, days, rtol=1e-15)
    assert scale.read(cells).tolist() == values.tolist()
    assert scale.write(values) == cells


@pytest.mark.parametrize(
    ("cells", "index", "words", "option"),
    [
        (["01/01/2024", "01/02/2024"], 1, "01 February 2024 or 02 January 2024", "table.dates"),
        (["24/01/15", "24/01/16"], 0, '"ymd" for the second', "table.dates"),
        (["31/01/2024", "30/01/2024", "01/31/2024"], 2, "in one order", None),
        ([None, "2024-02-30"], 1, "not in the calendar", None),
        (["10:00", "10:61"], 1, "not a possible time", None),
        (["13:00 PM"], 0, "not a possible time", None),
        (["2024-01-01", "2024-01-02", "10:00"], 2, "has no date", None),
        (["2024-01-01T00:00Z", "2024-01-02T00:00"], 1, "no time zone", None),
        (["2024-01-01", "soon"], 1, "Write it as", None),
        (["P1D", "P1M"], 1, "Write it as", None),
    ],
)
def test_doubt_is_refused(cells, index, words, option):
    with pytest.raises(TimeError) as caught:
        read_times(cells)
    assert (caught.value.index, caught.value.option) == (index, option)
    assert words in caught.value.reason


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["01.02.2024", "02.02.2024"], "since 2024-02-01. Its order was taken to be day, month"),
        (["2024-12-01", "13/01/2024"], "may have swapped"),
        (["08:00", "09:00", "07:00"], "on one day"),
        (["45:30"], "hours and minutes"),
        (["23:50", "00:10"], "'00:10' is on the next day"),
    ],
)
def test_what_is_assumed_is_told(cells, words):
    assert words in read_times(cells).meaning


def test_a_scale_reads_and_writes_values_that_the_column_lacks():
    scale = read_times(["12/31/2024", "12/30/2024"]).scale
    assert scale.read(["01/02/2025", "2025-01-03T12:00"]).tolist() == [3, 4.5]
    assert scale.write([3.9, np.inf, 1e12]) == ["01/02/2025", None, None]
    assert scale.describe() == {"kind": "date", "unit": "days", "origin": "2024-12-30"}
    assert read_times(["31 ott 2024"]).scale.write([40]) == ["10 dic 2024"]
    assert read_times(["23:50", "00:10"]).scale.read(["23:00", "01:00"]).tolist() == [82800, 90000]
    with pytest.raises(TimeError, match=r"table\.dates"):
        read_times(["2024-12-31"]).scale.read(["01/02/2025"])


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(
    st.lists(
        st.lists(
            st.sampled_from(
                [*"-/.:T hmsPZ+٣\0", "0", "1", "12", "31", "0000", "2024", "Jan", "PM"]
            ),
            max_size=9,
        ).map("".join),
        min_size=1,
        max_size=2,
    )
)
def test_any_text_is_read_or_refused(cells):
    try:
        values, scale, _ = read_times(cells)
    except TimeError:
        return
    assert np.isfinite(values).all()
    assert None not in scale.write(values)
