"""The manual's interface."""

import numpy as np
import pytest

from solver import e04lb
from tests.support.jobs import POWELL_X

FORMS = np.array([[1, 10, 0, 0], [0, 0, 1, -1], [0, 1, -2, 0], [1, 0, 0, -1]])
WEIGHTS, POWERS = np.array([1, 5, 1, 10]), np.array([2, 2, 4, 4])
EXAMPLE = {"bl": [1, -2, -1e6, 1], "bu": [3, 0, 1e6, 3], "x": [3, -1, 0, 1]}


def funct(xc):
    t = FORMS @ xc
    return WEIGHTS @ t**POWERS, WEIGHTS * POWERS * t ** (POWERS - 1) @ FORMS


def h(xc, gc):
    assert gc.tolist() == funct(xc)[1].tolist()
    matrix = FORMS.T * (WEIGHTS * POWERS * (POWERS - 1) * (FORMS @ xc) ** (POWERS - 2)) @ FORMS
    return matrix[np.tril_indices(4, -1)], matrix.diagonal()


def bowl(centre, **arguments):
    """The squared distance from `centre`."""
    n = len(centre)
    return e04lb(
        n,
        lambda xc: (((xc - centre) ** 2).sum(), 2 * (xc - centre)),
        lambda xc, gc: (np.zeros(max(1, n * (n - 1) // 2)), np.full(n, 2.0)),
        **arguments,
    )


def monit_calls(**arguments):
    calls = []
    return e04lb(4, funct, h, lambda *call: calls.append(call), **EXAMPLE, **arguments), calls


def test_takes_its_arguments_in_the_manuals_order():
    out = e04lb(4, funct, h, None, -1, 200, 0.9, 0.0, 4.0, 0, *EXAMPLE.values())
    assert (out.ifail, out.success, out.istate.tolist()) == (0, True, [-2, 1, 2, -2])
    assert out.x == pytest.approx(POWELL_X)
    assert out.hesd == pytest.approx([209.80, 47.380], abs=5e-3)


@pytest.mark.parametrize(
    ("field", "change"),
    [
        ("n", {"n": 0}),
        ("maxcal", {"maxcal": 0}),
        ("eta", {"eta": -0.1}),
        ("eta", {"eta": 1.0}),
        ("xtol", {"xtol": -1e-9}),
        ("stepmx", {"xtol": 1e-3, "stepmx": 1e-4}),
        ("ibound", {"ibound": -1}),
        ("ibound", {"ibound": 5}),
        ("bl", {"bl": [1, 1, 0, 1]}),
        ("bl", {"ibound": 3, "bl": [4]}),
        ("x", {"x": [1, 2]}),
    ],
)
def test_ifail_1_names_the_argument_and_evaluates_nothing(field, change):
    out = e04lb(**{"n": 4, "funct": pytest.fail, "h": pytest.fail} | EXAMPLE | change)
    assert (out.ifail, out.f, out.g, out.hesd) == (1, None, None, None)
    assert out.message.startswith(f"{field}: ")


def test_ifail_2_at_maxcal():
    out = e04lb(4, funct, h, maxcal=3, **EXAMPLE)
    assert (out.ifail, out.nf, out.success) == (2, 3, False)
    assert out.f < funct(np.array(EXAMPLE["x"]))[0]


def test_ifail_3_where_rounding_keeps_the_gradient_large():
    out = e04lb(
        1,
        lambda x: (1e14 * (x[0] ** 2 - 2) ** 2, 4e14 * x * (x**2 - 2)),
        lambda x, g: ([], 4e14 * (3 * x**2 - 2)),
        x=[1.0],
    )
    assert (out.ifail, out.success) == (3, True)
    assert out.x == pytest.approx([2**0.5], rel=1e-15)
    assert "Accuracy checks not met: gpjnrm² < 10ε" in out.message


def test_ifail_5_where_a_multiplier_is_zero():
    out = bowl([0, 1], ibound=2, x=[0, 3])
    assert (out.ifail, out.success, out.istate.tolist()) == (5, True, [-2, 1])
    assert "The accuracy checks hold" in out.message


@pytest.mark.parametrize("culprit", ["funct", "h"])
@pytest.mark.parametrize("call", [1, 4])
def test_a_negative_iflag_becomes_ifail_at_once(culprit, call):
    callbacks, log = {"funct": funct, "h": h}, []

    def flagged(name):
        def callback(*arguments):
            log.append(name)
            return *callbacks[name](*arguments), -7 if log.count(culprit) == call else 0

        return callback

    out = e04lb(4, flagged("funct"), flagged("h"), **EXAMPLE)
    assert (out.ifail, out.success, log[-1], log.count(culprit)) == (-7, False, culprit, call)
    if len(log) > 1:
        assert out.f == funct(out.x)[0]


@pytest.mark.parametrize(
    ("ibound", "bl", "bu", "x"),
    [
        (0, [-2, 5], [-1, 9], [-2, 5]),
        (1, [-1e6, -1e6], [1e6, 1e6], [-3, 4]),
        (2, [0, 0], [1e6, 1e6], [0, 4]),
        (3, [-2, -2], [-1, -1], [-2, -1]),
        (4, [-1e6, -1e6], [1e6, 1e6], [-3, 4]),
    ],
)
def test_each_ibound_gives_its_bounds(ibound, bl, bu, x):
    out = bowl([-3, 4], ibound=ibound, bl=[-2, 5], bu=[-1, 9], x=[0, 0])
    assert (out.ifail, out.bl.tolist(), out.bu.tolist()) == (0, bl, bu)
    assert out.x == pytest.approx(x)


def test_istate_tells_each_kind_of_variable():
    out = bowl([5, 0.5, -5, 9, 0.25], bl=[0, 0, 0, 2, 0], bu=[1, 1, 1, 2, 1], x=[0.5] * 5)
    assert out.istate.tolist() == [-1, 1, -2, -3, 2]
    assert out.hesd == pytest.approx([2, 2])


def test_with_no_free_variable_cond_is_zero():
    calls = []
    out = bowl([3, 3], monit=lambda *call: calls.append(call), bl=[1, 2], bu=[1, 2], x=[0, 0])
    assert (out.ifail, out.f, out.hesd.size) == (0, 5, 0)
    assert [call[4:] for call in calls] == [(0, 0, True, 0, 1)]


@pytest.mark.parametrize("iprint", [-1, 0, 1, 2, 4])
def test_iprint_sets_when_monit_is_called(iprint):
    out, calls = monit_calls(iprint=iprint)
    on_the_way = list(range(0, out.niter, iprint)) if iprint > 0 else []
    assert [call[7] for call in calls] == on_the_way + [out.niter] * (iprint >= 0)


def test_monit_describes_each_point_and_ends_on_the_result():
    out, calls = monit_calls()
    for xc, fc, gc, istate, gpjnrm, *_ in calls:
        assert fc == funct(xc)[0]
        assert gpjnrm == pytest.approx(np.linalg.norm(gc[istate > 0]))
    xc, *_, cond, posdef, _, nf = calls[-1]
    assert (xc.tolist(), posdef, nf) == (out.x.tolist(), True, out.nf)
    assert cond == out.hesd.max() / out.hesd.min()


def test_variables_are_released_one_at_a_time_largest_multiplier_first():
    states = []
    bowl([1, 3, 2], monit=lambda *call: states.append(call[3].tolist()), ibound=2, x=[0, 0, 0])
    assert states[:3] == [[-2, 1, -2], [-2, 1, 2], [1, 2, 3]]


def test_a_step_ends_at_the_first_bound():
    points = []
    bowl([4, 4], monit=lambda *call: points.append(call[0].tolist()), bu=[1, 2], x=[0, 0])
    assert np.array(points) == pytest.approx(np.array([[0, 0], [1, 1], [1, 2]]))
