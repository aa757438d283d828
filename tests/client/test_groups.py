"""The curves and predictions of a fit with `by`, against single fits of each group."""

import numpy as np
import pandas as pd
import pytest

from boxnewton import ProblemError

FORMULA = {"formula": "y ~ a*exp(-k*(t - mean(t)))", "x0": [1, 1], "confidence": 0.9}
FIELDS = ("values", "standard_errors", "confidence", "prediction")


def plate(labels):
    """The last well has no complete row."""
    t = np.linspace(0, 3, 27)
    y = (1 + np.arange(27) % 3) * np.exp(-t) + np.random.default_rng(0).normal(0, 0.01, 27)
    y[2::3] = np.nan
    return pd.DataFrame({"well": labels * 9, "t": t, "y": y})


def assert_row(found, row, expected):
    for field in FIELDS:
        assert found[field][row] == pytest.approx(expected[field][0], rel=1e-6)


@pytest.mark.parametrize("labels", [["A&1", "b/2 #", "none"], [1, 2.5, 3]])
def test_a_group_has_the_curve_and_the_predictions_of_its_single_fit(door, labels):
    frame, (first, second, empty) = plate(labels), labels
    result = door.fit(FORMULA, data=frame, by="well", predict={"t": [1, 2]})
    singles = {key: door.fit(FORMULA, data=frame[frame.well == key]) for key in (first, second)}

    ours, theirs = result.fitted(second), singles[second].fitted()
    assert ours["data"] == theirs["data"]
    np.testing.assert_allclose(ours["curve"]["confidence"], theirs["curve"]["confidence"], 1e-6)

    every = result.groups["predictions"]
    assert every == result.predict(t=[1, 2])
    assert every["at"] == {"well": [first, first, second, second, empty, empty], "t": [1, 2] * 3}
    assert_row(every, 3, singles[second].predict(t=2))
    assert every["values"][4:] == [None, None]
    assert "no estimates" in every["warnings"][0]
    assert "90% interval" in str(result)

    rows = pd.DataFrame({"well": [second, None, first], "t": [1, 2, 3], "note": list("xyz")})
    named = result.predict(rows)
    assert_row(named, 0, singles[second].predict(t=1))
    assert named["values"][1] is None
    assert_row(named, 2, singles[first].predict(t=3))

    inverse = result.predict(well=first, y=0.5)
    assert inverse["name"] == "t"
    assert_row(inverse, 0, singles[first].predict(y=0.5))


def test_the_labels_may_be_a_predictor_or_have_another_name(door):
    data = {"Dose (mg)": [2, 2, 5, 5], "t": [1, 2, 1, 2], "y": [2, 4, 15, 30]}
    result = door.fit("y ~ a*dose*t", data=data, columns={"dose": "Dose (mg)"}, by="dose")
    assert result.predict(t=10)["values"] == pytest.approx([20, 150])
    assert result.predict({"Dose (mg)": 5, "t": 10})["values"] == pytest.approx([150])


def test_a_group_is_plotted(door, tmp_path):
    result = door.fit(FORMULA, data=plate(["A", "B", "C"]), by="well")
    drawn = result.plot(tmp_path / "B.svg", group="B").axes[0].lines
    assert result.fitted("B")["observed"] in [list(line.get_ydata()) for line in drawn]


def test_refusals_name_the_cause_and_the_mend(door):
    frame = plate(["A", "B", "C"])
    result = door.fit(FORMULA, data=frame, by="well")
    many = {"well": np.arange(4002) // 2, "t": [1, 2] * 2001, "y": [2, 1] * 2001}
    for ask, words in [
        (result.fitted, "Give 'group', such as 'A'"),
        (lambda: result.fitted("Z"), "No row has 'Z' in 'well'. Give one of groups.keys"),
        (lambda: result.fitted("C"), "'C' could not be fitted.*No row has a value"),
        (lambda: result.predict(well=["A", "Z"], t=1), "No row has 'Z'"),
        (lambda: result.predict(well="C", t=1), "No row has a value"),
        (lambda: result.predict(well=["A", "B"], t=[1, 2, 3]), "the same number"),
        (lambda: result.predict(time=1), "not a predictor"),
        (lambda: result.predict(t=np.arange(40_000)), "come to 120,000. Give fewer"),
        (lambda: door.fit(FORMULA, data=frame, by="well", predict={"z": 1}), "not a predictor"),
        (lambda: door.fit(FORMULA, data=many, by="well", predict={"t": 1}), "Name some in 'well'"),
        (lambda: door.fit(FORMULA, data=frame).fitted("A"), "Only a fit with 'by'"),
    ]:
        with pytest.raises(ProblemError, match=words):
            ask()
