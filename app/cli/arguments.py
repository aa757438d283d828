"""Letting a formula begin with a minus sign."""

from typing import Any

from typer.core import TyperCommand, TyperOption


class FormulaCommand(TyperCommand):
    """Takes `-x^2` for an argument. No flag has a single dash, except -h."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        takes_value = {
            name
            for param in self.params
            if isinstance(param, TyperOption) and not param.is_flag
            for name in param.opts
        }
        flags, arguments = [], []
        words = iter(args)
        for word in words:
            if word == "--":
                arguments += list(words)
            elif word in takes_value:
                if (value := next(words, None)) is None:
                    ctx.fail(f"Option {word!r} needs a value.")
                flags += [word, str(value)]
            elif word.startswith("--") or word == "-h":
                flags.append(word)
            else:
                arguments.append(word)
        return super().parse_args(ctx, [*flags, "--", *arguments])
