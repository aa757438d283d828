"""Fuzz the expression language: python benchmarks/fuzz_parser.py [--seconds 600] [--seed 0]

Texts come from the grammar and are then mutated token by token. Each must either be refused
cleanly and soon, or compile, with both engines giving the same value and derivatives.
"""

import argparse
import pickle
import random
import re
import sys
import time
import traceback
import warnings
from collections import Counter

import numpy as np

from solver.blocks import Form, element_names
from solver.expressions import ExpressionError, Limits, check, free_names, split_formula
from solver.expressions.base.sparse import SparseMatrix
from solver.expressions.base.text import TEXT
from solver.expressions.compiled import ExpressionObjective
from solver.expressions.engines.jacobians import densified
from solver.expressions.engines.staged import StagedEngine
from solver.expressions.engines.unrolled import UnrolledEngine
from solver.expressions.graph.evaluation import compute
from solver.expressions.graph.operations import FUNCTIONS, Op
from solver.expressions.lowering.interpreter import OPERATORS
from solver.expressions.syntax.tokens import tokenize
from solver.requests.forms import find_forms

LIMITS = Limits(expansion=1_000_000)
SLOWEST_CHECK = 1.0  # seconds of processor time
MOST_ELEMENTS_UNROLLED = 5_000
LARGEST = 1e6
# Irrational, so that no sum of them is 0 and leaves a comparison to be decided by rounding.
POINT = np.sqrt([2, 3, 5]) * [0.3, 0.7, -0.4]
DATA = {
    "t": np.array([0.0, 1.0, 2.5]),
    "k": np.array([2.0, 0.0, -1.0]),
    "A": np.sin(np.arange(9.0) ** 2).reshape(3, 3),
    "n": np.array(2.0),
    "one": np.array([1.5]),
    "none": np.empty(0),
    "long": np.linspace(0, np.sqrt(3), 300),
    "Time (s)": np.array([1.0, 2.0, 3.0]),
    "knots": np.array([-1.0, 0.5, 3.0]),
    "g": np.array(["on", 'o"ff', "on"], dtype=TEXT),
    "Z": SparseMatrix([3, 3], [0, 2, 2, 0], [1, 0, 2, 1], [1.5, -2.0, 0.5, 1.0]),
}
FORMS = {
    "x": Form((3,)),
    "W": Form((3, 3)),
    "a": Form.by_group(["on", 'o"ff']),
    "c": Form.by_group(["2", "0", "-1"]),
}
NAMED = element_names(["b", *FORMS], FORMS)
UNARY = [name for name, op in FUNCTIONS.items() if op.entry.parameters == "a"]
BINARY = [
    name for name, op in FUNCTIONS.items() if len(op.entry.parameter_names) == 2 and name != "dot"
]
TERNARY = [
    name
    for name, op in FUNCTIONS.items()
    if len(op.entry.parameter_names) == 3 and name != "interp"
]

# S is a scalar, V a vector of three, M a 3 × 3 matrix, I an index, L the body of a loop over i.
GRAMMAR = {
    "PROGRAM": ["S", "S", "r = S\nr * S", "v = V; r = S\nsum(v * r) + S"],
    "S": [
        *["NUMBER", "x[0]", "x[1]", "x[I]", "x[2]", "n", "pi", "t[I]"],
        *["S + S - S", "(S OPERATOR S)", "S * S", "S / S", "(S) ^ NUMBER", "- S", "(not S)"],
        *["UNARY(S)", "BINARY(S, S)", "where(S < S, S, S)", "REDUCE(V)", "(V)[I]", "dot(V, V)"],
        *["REDUCE(L for i in TURNS)", "sum((V)[I:I])", "sum(UNARY(long * S) * S)", "sum(A * V)"],
        *[
            "TERNARY(S, S, S)",
            "max(S, S)",
            "min(S, S, S)",
            "REDUCE(M)",
            "(M)[I, I]",
            "(g[I] == TEXT)",
        ],
        *["sum(diff(V))", "sum(diff(V, 2))", "heaviside(S, NUMBER)", "interp(S, knots, V)"],
        *["(1 - erf(S))", "log(ndtr(S))", "(ndtr(S) - ndtr(S))", "j1(x[0])/x[0]", "sum(diff(M))"],
    ],
    "V": [
        *["x[:3]", "t", "x[k]", "x[2::-1]", "`Time (s)`", "A[I]", "A[:, I]"],
        *["(V OPERATOR V)", "(V OPERATOR S)", "(S OPERATOR V)", "(V + one)", "UNARY(V)"],
        *["BINARY(V, V)", "(A @ V)", "(V @ A.T)", "((A * S) @ V)", "where(V > S, V, V)"],
        *["[S, S, S]", "[L for i in range(3)]", "(V)[k]"],
        *["(M @ V)", "(V @ M)", "(M)[I]", "REDUCE(M, axis=AXIS)", "RUNNING(V)", "(g != TEXT)"],
        *["TERNARY(V, S, V)", "interp(V, knots, t)", "log(softmax(V))"],
    ],
    "M": [
        *["A", "Z", "Z.T", "(M @ M)", "(M).T", "(M OPERATOR M)", "(M * V)", "(S * M)", "UNARY(M)"],
        *["RUNNING(M, axis=AXIS)", "(M - REDUCE(M, axis=AXIS, keepdims=True))"],
    ],
    "TEXT": ['"on"', "'on'", "“on”", r'"o\"ff"', "'o\"ff'"],
    "AXIS": ["0", "1", "-1"],
    "RUNNING": ["cumsum", "softmax"],
    "L": [
        *["x[i]", "i", "t[i]", "A[i, I]", "x[i - 1]"],
        *["(L OPERATOR L)", "L * S", "UNARY(L)", "where(L > 0, L, L)", "sum(x[:i])"],
        *["REDUCE(L * x[j] for j in range(i))", "dot(A[i], V)"],
    ],
    "TURNS": ["range(3)", "k", "range(I, I)", "none", "range(3) if i != I", "k for j in range(i)"],
    "I": ["0", "1", "-1", "n", "2"],
    "NUMBER": ["0", "1", "2", "3", "0.5", "4", "1.5", "-1", "1e-3", "1d2"],
    "OPERATOR": [*"+-*/^+-*/^", *(sign for sign in OPERATORS if sign != "@")],
    "REDUCE": ["sum", "sum", "mean", "prod", "norm", "logsumexp", "min", "max"],
    "UNARY": UNARY,
    "BINARY": BINARY,
    "TERNARY": TERNARY,
}
# Further forms that end the recursion, where the variables are NAMED.
BLOCKS = {
    "S": ["b", "a[TEXT]", "c[2]", "W[I, I]"],
    "V": ["a[g]", "c[k]", "c", "W[I]"],
    "L": ["a[g[i]]", "W[i, I]"],
    "M": ["W", "W", "W.T"],
}
SYMBOL = re.compile(r"(?<!\.)\b([A-Z]+)\b")
LEAVES = {"S": 8, "V": 7, "L": 5, "M": 3}  # how many of the first forms end the recursion
STRAY = [
    *"()[]{},:;=~`#.@^*/+-<>!&|%\\'\"\n\r\t\0 −×·²⁻π√\u00a0\ufeff\u2028\ud800٣é😀",
    *["for", "in", "if", "else", "not", "and", "range", "len", "np.", ".T", "**", "==", "1e308"],
    *["1e999", "10^9", "9" * 30, "x", "x[9]", "(" * 250, "0/0", "1/0", "v", "r", "i", *DATA],
    *[".*", "./", ".^", "2.", "axis=", "axis=2", "keepdims=", "None", '"no"', '""', "”", *FORMS],
]


def generate(choice, symbol="PROGRAM", depth=4, named=False):
    forms = GRAMMAR[symbol] if depth > 0 else GRAMMAR[symbol][: LEAVES.get(symbol)]
    form = choice([*forms, *BLOCKS.get(symbol, ())] if named else forms)
    return "".join(
        generate(choice, part, depth - 1, named) if part in GRAMMAR else part
        for part in SYMBOL.split(form)
    )


def mutate(source, text):
    tokens = tokenize(text)
    for _ in range(source.choice([1, 1, 2, 4])):
        start = source.randrange(len(tokens) + 1)
        end = start + source.choice([0, 1, 1, 3])
        replacements = [[], [source.choice(STRAY)], tokens[start:end] * 2]
        replacements.append([generate(source.choice, source.choice("SVLIM"), depth=1)])
        tokens[start:end] = source.choice(replacements)
    return source.choice([" ", " ", ""]).join(tokens)


def check_refusal(error, text):
    lines = re.split("\r\n|[\r\n\u2028\u2029]", text)
    assert 1 <= error.column <= len(lines[error.line - 1]) + 1, "the place is outside the text"
    assert len(error.message.encode()) < 1_000, "the message is too long"


def refuses(read, text):
    try:
        read(text)
    except ExpressionError as error:
        check_refusal(error, text)
        return True
    return False


@np.errstate(all="ignore")
def is_tame(checked, x):
    """Whether no part is huge or NaN. If one is, CasADi's 0·a = 0 can rightly change the result."""
    leaves = {
        Op.UNKNOWNS: lambda _: x,
        Op.VARIABLE: lambda index: x[[index]],
        Op.NUMBER: np.atleast_1d,
        Op.PARAMETER: checked.parameters.__getitem__,
    }
    values = {}
    for number, node in checked.tree.nodes.items():
        given = [values[operand] for operand in node.operands]
        values[number] = compute(node, given) if given else leaves[node.op](node.arg)
    return all(np.all(np.abs(value) < LARGEST) for value in values.values())


def compare_engines(checked, x):
    results = []
    for engine in (UnrolledEngine, StagedEngine):
        objective = ExpressionObjective(engine(checked.tree), checked)
        if objective.gauss_newton:
            objective.gauss_newton(x)
        results.append([*objective.value_and_gradient(x), densified(objective.hessian(x))])
    if all(np.all(np.abs(part) < LARGEST) for result in results for part in result):
        for unrolled, staged in zip(*results, strict=True):
            agree = np.abs(unrolled - staged).max() <= 1e-5 * (1 + np.abs(unrolled).max())
            assert agree or not is_tame(checked, x), "the engines disagree"


def infer_forms(text):
    names = [name for name in free_names(text) if name not in DATA]
    forms = find_forms(names, text, [None] * 3, DATA, LIMITS)
    assert sum(form.size for form in forms.values()) <= 300 * len(text), "a block is too large"


def try_text(text, x, names):
    refuses(free_names, text)
    refuses(split_formula, text)
    refuses(split_formula, f"t ~ {text}")
    refuses(split_formula, f"t = {text}")
    refuses(infer_forms, text)
    accepted, started = [], time.process_time()
    refused = refuses(lambda text: accepted.append(check(text, len(x), names, DATA, LIMITS)), text)
    assert time.process_time() - started < SLOWEST_CHECK, "the check is slow"
    if refused:
        return "refused"
    checked = pickle.loads(pickle.dumps(accepted[0]))
    if sum(node.length for node in checked.tree.nodes.values()) <= MOST_ELEMENTS_UNROLLED:
        compare_engines(checked, x)
    return "accepted"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    warnings.simplefilter("error")
    source, outcomes = random.Random(given.seed), Counter()
    deadline = time.monotonic() + given.seconds
    while time.monotonic() < deadline:
        names = source.choice([None, NAMED])
        text = generate(source.choice, depth=source.choice([2, 3, 4, 5]), named=bool(names))
        text = mutate(source, text) if source.random() < 0.8 else text
        size = len(names) if names else source.choice([3, 3, 3, 250])  # 250 makes Hessians sparse
        try:
            outcomes[try_text(text, np.resize(POINT, size), names)] += 1
        except Exception as error:
            outcomes["faults"] += 1
            place = traceback.extract_tb(error.__traceback__)[-1]
            print(f"{place.name}:{place.lineno} {error!r:.200}, {size} variables: {text!a}")
    print(*(f"{outcomes[kind]} {kind}" for kind in ("accepted", "refused", "faults")), sep=", ")
    return 1 if outcomes["faults"] else 0


if __name__ == "__main__":
    sys.exit(main())
