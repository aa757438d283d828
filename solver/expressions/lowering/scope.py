"""What each name stands for, and what was probably meant by one that is unknown."""

import difflib
import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

import numpy as np

from solver.expressions.base.errors import Fault
from solver.expressions.base.text import is_text
from solver.expressions.graph.builder import Graph
from solver.expressions.graph.nodes import UNKNOWNS
from solver.expressions.graph.operations import FUNCTIONS, Op
from solver.expressions.syntax.diagnostics import shown
from solver.expressions.syntax.names import quote_name
from solver.objective import Array

CONSTANTS = {"pi": math.pi, "Pi": math.pi, "PI": math.pi, "π": math.pi, "e": math.e}

_SUGGESTED = list(dict.fromkeys(op.entry.name for op in FUNCTIONS.values() if op is not Op.RANGE))
_MOST_COMPARED = 2_000  # names; a refusal must stay quick when there are 250,000
_OTHER_LANGUAGES = {"max": "maximum", "min": "minimum", "if": "where", "ifelse": "where"}


class Scope:
    """Loop names hide definitions, which cannot hide variables or data. Built-ins come last."""

    def __init__(
        self,
        graph: Graph,
        variables: Sequence[str] | None,
        data: Mapping[str, Array],
        functions: Mapping[str, Op] = FUNCTIONS,
    ) -> None:
        self._functions = functions
        self._graph = graph
        self._variables = {name: index for index, name in enumerate(variables or ())}
        self._data = data
        self._named = variables is not None
        self._known: dict[str, int] = {} if self._named else {"x": UNKNOWNS}
        self.loop_names: dict[str, int] = {}
        self.unused_definitions: set[str] = set()
        self.reads_columns = False
        for name in data:
            if self._is_variable(name):
                remedy = "Rename one." if self._named else "Rename the data, or give variables."
                raise Fault(f"'{shown(name)}' is both a variable and data. {remedy}")

    def _is_variable(self, name: str) -> bool:
        return name in self._variables if self._named else name == "x"

    def define(self, name: str, number: int) -> None:
        if self._is_variable(name) or name in self._data:
            role = "data" if name in self._data else "a variable"
            raise Fault(f"'{shown(name)}' is {role}, so it cannot be defined. Choose another name.")
        self._known[name] = number
        self.unused_definitions.add(name)

    def look_up(self, name: str) -> int:
        if name in self.loop_names:
            return self.loop_names[name]
        if name not in self._known:
            self._known[name] = self._first_use(name)
        self.unused_definitions.discard(name)
        return self._known[name]

    def _first_use(self, name: str) -> int:
        if name in self._variables:
            return self._graph.variable(self._variables[name])
        if is_text(self._data.get(name)):
            raise Fault(f"'{shown(name)}' holds text. If it holds numbers, give them no quotes.")
        if name in self._data:
            values = np.asarray(self._data[name], dtype=np.float64)
            self.reads_columns |= values.ndim > 0
            return self._graph.data(values, values.shape)
        return self.constant(name)

    def constant(self, name: str) -> int:
        if name not in CONSTANTS:
            raise Fault(self._unknown_name(name))
        return self._graph.number(CONSTANTS[name])

    def function(self, name: str) -> Op:
        """What a called name stands for. A user's name never hides a function."""
        if (op := self._functions.get(lower := name.lower())) is not None:
            return op
        if name in self._user_names() or name in CONSTANTS:
            name = shown(quote_name(name))
            raise Fault(
                f"'{name}' is not a function. Write {name}*(…) to multiply, or {name}[…] to index."
            )
        near = _OTHER_LANGUAGES.get(lower) or _nearest(lower, _SUGGESTED)
        remedy = f"Did you mean {near}?" if near else f"The functions are {', '.join(_SUGGESTED)}."
        raise Fault(f"There is no function '{shown(name)}'. {remedy}")

    def _user_names(self) -> dict[str, object]:
        return {**self.loop_names, **self._variables, **self._data, **self._known}

    def _unknown_name(self, name: str) -> str:
        if name.lower() in self._functions:
            return f"'{name}' is a function. Give it its argument in brackets: {name}(a)."
        return f"The name '{shown(name)}' is unknown. {self._remedy(name[:100])}"

    def _remedy(self, name: str) -> str:
        names = self._user_names()
        stem, digits = name[:1], name[1:].lstrip("_")
        if stem == "x" and not self._named and digits.isdecimal():
            return "Without variables, write the unknowns as x[0], x[1] and so on."
        for cut in range(1, len(name)):
            if name[:cut] in names and name[cut:] in names:
                return f"Did you mean {shown(name[:cut])}*{shown(name[cut:])}?"
        if near := _nearest(name, [*islice(names, _MOST_COMPARED), "pi", "e"]):
            return f"Did you mean {shown(quote_name(near))}?"
        listed = ", ".join(shown(quote_name(known)) for known in islice(names, 8))
        known = f" The known names are {listed}{', …' if len(names) > 8 else '.'}" if names else ""
        return f"List it in variables, give it in data, or define it on an earlier line.{known}"


def _nearest(name: str, candidates: Iterable[str]) -> str | None:
    by_folded = {_folded(candidate): candidate for candidate in candidates}
    folded = _folded(name)
    matches = difflib.get_close_matches(folded, by_folded, n=1) or [
        candidate for candidate in by_folded if candidate.startswith(folded + " ")
    ]
    return by_folded[matches[0]] if matches else None


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name[:40]).casefold()
