"""The names that a request mentions, found without parsing it.

The client loads no parser. Taking a word for a name that is none only sends one column more.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

Json = dict[str, Any]
# The fields that a registered model supplies, or nothing if there is no such model.
Definition = Callable[[str], Json]

_MAIN_TEXTS = ("objective", "formula")
_OTHER_TEXTS = ("sigma", "trials", "derived")
_NAMING_COLUMNS = ("columns", "by")
_BREAKS = r"\r\n\u2028\u2029"
_LETTER = r"[^\W⁰¹²³⁴-⁹]"
_QUOTED = (rf"{a}(?:[^{b}\\{_BREAKS}]|\\.)*{b}" for a, b in ('""', "''", "“”", "‘’"))
# Quoted text and comments are matched only to be passed over. A name before ( is a function's.
_NAME = re.compile(
    rf"{'|'.join(_QUOTED)}|#[^{_BREAKS}]*|`([^`{_BREAKS}]+)`"
    rf"|(?!\d)({_LETTER}(?:{_LETTER}|[\u0300-\u036f])*)( *\()?"
)
_AXES = {"x", "y"}


class Names:
    """Those of a request and of its model, which is looked up only if they are needed."""

    def __init__(self, fields: Json, definition: Definition) -> None:
        self._own, self._definition = fields, definition

    @cached_property
    def _layers(self) -> list[Json]:
        model = self._own.get("model")
        return [self._own, self._definition(model)] if isinstance(model, str) else [self._own]

    def _strings(self, *fields: str) -> list[str]:
        return [s for layer in self._layers for name in fields for s in _strings(layer.get(name))]

    def _keys(self, field: str) -> set[str]:
        groups = (layer.get(field) for layer in self._layers)
        return {name for group in groups if isinstance(group, Mapping) for name in group}

    @cached_property
    def _text(self) -> str:
        return "\n".join(self._strings(*_MAIN_TEXTS))

    @cached_property
    def mentioned(self) -> set[str]:
        texts = self._strings(*_MAIN_TEXTS, *_OTHER_TEXTS)
        return {*_words("\n".join(texts)), *self._strings(*_NAMING_COLUMNS)}

    def are_all_known(self, columns: set[str]) -> bool:
        """A Python model may read any column, and a shape picks its x and y if none are named."""
        if self._own.get("model") is None:
            return True
        supplied = columns | self._keys("columns") | self._keys("data")
        return bool(self._text) and (_AXES & self.mentioned) <= supplied | self._listed()

    def _listed(self) -> set[str]:
        return set(self._strings("variables"))

    def variables(self) -> set[str]:
        """They may include defined names. The vector x has no names for its elements."""
        if listed := self._listed():
            return listed
        vector = {"x"} if re.search(r"\bx\s*\[", self._text) else set()
        return _words(self._text) - vector - self._keys("data") - self._keys("columns")

    def is_by_group(self, name: str) -> bool:
        """Whether a variable has a name as its subscript, as in a[arm]."""
        return bool(re.search(rf"(?<!\w){re.escape(name)}`?\s*\[\s*(`|[^\W\d])", self._text))


def _words(text: str) -> set[str]:
    return {quoted or bare for quoted, bare, call in _NAME.findall(text) if not call} - {""}


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _strings(item)
