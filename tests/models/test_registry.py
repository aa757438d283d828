import sys

import pytest

from app.operator_models import ModelError, load_models

SOURCE = """
from boxnewton.models import PythonModel
model = PythonModel({name!r}, value=lambda x, data: x @ x, gradient=lambda x, data: 2 * x, {more})
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working directory whose modules are forgotten after the test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    sys.modules.pop("lab", None)


@pytest.mark.parametrize("modules", [["lab"], ["lab.py"], ["lab", "lab.py"]])
def test_a_module_is_found_by_name_or_path(folder, modules):
    (folder / "lab.py").write_text(SOURCE.format(name="bowl", more="x0=(1, 2), lower=0"))
    model = load_models(modules)["bowl"]
    assert (model.kind, model.source) == ("python", "operator")
    assert model.defaults == {"x0": [1, 2], "lower": 0, "sense": "minimize"}


@pytest.mark.parametrize("target", ["lab", "lab:model"])
def test_an_installed_package_is_found_by_its_entry_point(folder, monkeypatch, target):
    (folder / "lab.py").write_text(SOURCE.format(name="bowl", more=""))
    (record := folder / "lab-1.0.dist-info").mkdir()
    (record / "METADATA").write_text("Name: lab\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(f"[boxnewton.models]\nlab = {target}\n")
    monkeypatch.syspath_prepend(folder)
    assert load_models([])["bowl"].source == "operator"


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("1/0", "Cannot load the models in lab: ZeroDivisionError"),
        ("", "lab holds no model"),
        (SOURCE.format(name="powell", more=""), "name is taken"),
        (SOURCE.format(name="a/b", more=""), "letters, digits"),
        (SOURCE.format(name="bowl", more="hessian=3"), "must be functions"),
        (SOURCE.format(name="bowl", more="x0=[1], variables=['a', 'b']"), "differ in length"),
        (SOURCE.format(name="bowl", more="x0=[1], lower=2, upper=1"), "lower"),
        (SOURCE.format(name="bowl", more="options={'xtoll': 1}"), "xtoll"),
    ],
)
def test_a_faulty_module_is_refused_with_the_cause(folder, source, words):
    (folder / "lab.py").write_text(source)
    with pytest.raises(ModelError, match=words):
        load_models(["lab"])


def test_a_file_that_is_missing_or_hidden_by_another_module_is_refused(folder):
    with pytest.raises(ModelError, match="no file"):
        load_models(["lab.py"])
    (folder / "json.py").write_text("")
    with pytest.raises(ModelError, match="rename the file"):
        load_models(["json.py"])


def test_an_operators_model_may_take_the_name_of_a_later_shape(tmp_path):
    module = tmp_path / "own_line.py"
    module.write_text(
        "from boxnewton.models import PythonModel\n"
        "line = PythonModel('line', value=lambda x, _: x @ x, gradient=lambda x, _: 2*x, x0=[1])\n"
    )
    assert load_models([str(module)])["line"].source == "operator"
