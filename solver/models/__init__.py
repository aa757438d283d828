"""The models that a request can name: classic test functions, and common shapes of a curve."""

from solver.models.catalogue import CLASSICS
from solver.models.model import Model
from solver.models.shapes import SHAPES


def built_in_models() -> dict[str, Model]:
    return {model.name: model for model in (*CLASSICS, *SHAPES)}
