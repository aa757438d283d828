"""A second reader of the expression language, which shares nothing with the solver's.

Python's parser gives the syntax tree, and a walk over it builds CasADi symbols: nothing is run.
A value is a NumPy array while it is constant, and a CasADi column once it holds a variable.
"""

import ast
import functools
import math
import operator
import re
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import casadi
import numpy as np

NAME = re.compile(r"`[^`\n]*`|(?<![\w.])[^\W\d]\w*")
_PIECE = re.compile(r"`[^`\n]*`|#.*|\\[ \t\r]*\n|[^`#\\\n;()\[\]]+|[\s\S]")
_PASTED = str.maketrans(
    dict(zip("−–×·÷\xa0\r⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--**/  -0123456789", strict=True))
    | {"≤": "<=", "≥": ">=", "≠": "!="}
)
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_ELEMENTWISE = {
    **{name: getattr(casadi, name) for name in _TRIGONOMETRIC},
    **{arc + name: getattr(casadi, "a" + name) for name in _TRIGONOMETRIC for arc in ("a", "arc")},
    **{name: getattr(casadi, name) for name in ("exp", "expm1", "log", "log10", "log1p", "sqrt")},
    **{name: getattr(casadi, name) for name in ("sign", "erf", "hypot", "atan2", "fabs", "power")},
    "abs": casadi.fabs,
    "arctan2": casadi.atan2,
    "ln": casadi.log,
    "pow": casadi.power,
    "minimum": casadi.fmin,
    "maximum": casadi.fmax,
    "where": casadi.if_else,
    "log2": lambda a: casadi.log(a) / math.log(2),
    "square": lambda a: a * a,
    "xlogy": lambda a, b: casadi.if_else(a == 0, 0, a * casadi.log(b)),
    "softplus": lambda z: casadi.if_else(
        z > 0, z + casadi.log1p(casadi.exp(-z)), casadi.log1p(casadi.exp(z))
    ),
    "sigmoid": lambda z: (1 + casadi.tanh(z / 2)) / 2,
}
_REDUCTIONS = {
    "sum": casadi.sum1,
    "mean": lambda v: casadi.sum1(v) / v.numel(),
    "prod": lambda v: functools.reduce(operator.mul, casadi.vertsplit(v)),
    "norm": casadi.norm_2,
    "logsumexp": casadi.logsumexp,
}


class FormulaError(ValueError):
    """The text is not a formula that this reader knows."""


def statements(text):
    """The definitions and then the value, each on one line, in plain signs and with no comments."""
    lines, depth = [""], 0
    for piece in _PIECE.findall(text):
        depth += (piece in "([") - (piece in ")]")
        if piece[0] in "#\\":
            continue
        if piece[0] == "`":
            lines[-1] += piece
        elif piece not in ";\n":
            lines[-1] += re.sub("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", piece).translate(_PASTED)
        elif depth or lines[-1].rstrip().endswith(tuple("+-*/^@=<>")):
            lines[-1] += " "
        else:
            lines.append("")
    return [line.strip() for line in lines if line.strip()]


def symbolic(body):
    """The variables and the objective of a request, as CasADi symbols."""
    x = casadi.SX.sym("x", len(body["x0"]))
    variables = body.get("variables")
    unknowns = dict(zip(variables, casadi.vertsplit(x), strict=True)) if variables else {"x": x}
    f = casadi.SX(evaluate(body["objective"], (body.get("data") or {}) | unknowns))
    if f.numel() != 1:
        raise FormulaError(f"it gives {f.numel()} numbers, not one: wrap it in sum()")
    return x, f


def as_function(body):
    """A Python function that returns the value and the gradient."""
    x, f = symbolic(body)
    function = casadi.Function(
        "pair", [x], [casadi.densify(casadi.vertcat(f, casadi.gradient(f, x)))]
    )
    buffer, call = function.buffer()  # ten times as quick as a plain call
    point, answer = np.empty(x.numel()), np.empty(x.numel() + 1)
    buffer.set_arg(0, memoryview(point))
    buffer.set_res(0, memoryview(answer))

    def pair(at, _kept_alive=(function, buffer)):
        point[:] = at
        call()
        return float(answer[0]), answer[1:].copy()

    return pair


def evaluate(text, names):
    """The value of a formula, where `names` holds numbers, lists or symbols."""
    given = {"pi": math.pi, "π": math.pi, "e": math.e} | names
    scope = {
        _identifier(name): value if _varies(value) else np.asarray(value, float)
        for name, value in given.items()
    }
    try:
        *definitions, last = _parse(text) or [None]
        with np.errstate(all="ignore"):
            for definition in definitions:
                match definition:
                    case ast.Assign([ast.Name(name)], value):
                        scope[name] = _value(value, scope)
                    case _:
                        raise FormulaError("every line but the last must read `name = …`")
            if not isinstance(last, ast.Expr):
                raise FormulaError("the last line must be the value to minimize")
            return _value(last.value, scope)
    except (SyntaxError, RuntimeError, IndexError, TypeError, ValueError) as error:
        raise FormulaError(getattr(error, "msg", str(error)).splitlines()[-1]) from error


def _identifier(name):
    """A user's name may be `lambda`, or hold spaces; in hexadecimal Python takes any."""
    return "_" + name.strip("`").encode().hex()


def _spelling(identifier):
    return bytes.fromhex(identifier[1:]).decode()


def _parse(text):
    keywords = ("for", "in", "if", "and", "or", "not")
    source = NAME.sub(
        lambda name: name[0] if name[0] in keywords else _identifier(name[0]),
        re.sub(r"\b(np|numpy|math)\.", "", "\n".join(statements(text))),
    ).replace("^", "**")
    # Python builds a flat sum by recursion, one level for each term.
    limit, stack = sys.getrecursionlimit(), threading.stack_size(512 << 20)
    sys.setrecursionlimit(limit + len(source))
    try:
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(ast.parse, source).result().body
    finally:
        sys.setrecursionlimit(limit)
        threading.stack_size(stack)


def _varies(*values):
    return any(isinstance(value, casadi.SX) for value in values)


def _column(value):
    return value if _varies(value) else casadi.DM(np.ravel(value))


def _value(node, scope):
    match node:
        case ast.Constant(int() | float() as number):
            return np.float64(number)
        case ast.Name(name):
            if name not in scope:
                raise FormulaError(f"{_spelling(name)!r} is not a variable, data or a definition")
            return scope[name]
        case ast.BinOp():
            chain = []
            while isinstance(node, ast.BinOp):
                chain.append(node)
                node = node.left
            total = _value(node, scope)
            for link in reversed(chain):
                total = _combine(link.op, total, _value(link.right, scope))
            return total
        case ast.Compare(left, [sign], [right]):
            return _combine(sign, _value(left, scope), _value(right, scope))
        case ast.UnaryOp(ast.USub(), operand):
            return -_value(operand, scope)
        case ast.UnaryOp(ast.UAdd(), operand):
            return _value(operand, scope)
        case ast.UnaryOp(ast.Not(), operand):
            return _combine(ast.Eq(), _value(operand, scope), np.float64(0))
        case ast.BoolOp(sign, operands):
            join = casadi.logic_and if isinstance(sign, ast.And) else casadi.logic_or
            values = (_value(operand, scope) for operand in operands)
            return functools.reduce(functools.partial(_elementwise, join), values)
        case ast.Attribute(matrix, "T"):
            value = _value(matrix, scope)
            return value if _varies(value) else value.T
        case ast.Subscript(whole, index):
            value, places = _value(whole, scope), _index(index, scope)
            if _varies(value):
                return value[np.atleast_1d(np.arange(value.numel())[places]).tolist()]
            return value[places]
        case ast.List(elements):
            return _vector([_value(element, scope) for element in elements])
        case ast.GeneratorExp(body, clauses) | ast.ListComp(body, clauses):
            return _vector([_value(body, turn) for turn in _turns(clauses, scope)])
        case ast.Call(ast.Name(name), arguments, []):
            return _call(_spelling(name).lower(), [_value(each, scope) for each in arguments])
    raise FormulaError(f"Python's {type(node).__name__} is not part of the language")


def _combine(sign, a, b):
    if isinstance(sign, ast.MatMult):
        return _product(a, b)
    if type(sign) not in _OPERATORS:
        raise FormulaError(f"Python's {type(sign).__name__} is not part of the language")
    if _varies(a, b):
        a, b = (v if _varies(v) else casadi.SX(casadi.DM(v) if v.ndim else v) for v in (a, b))
        return _OPERATORS[type(sign)](a, b)
    return np.asarray(_OPERATORS[type(sign)](a, b), float)


def _product(a, b):
    if not _varies(a, b):
        return a @ b
    for matrix, vector in ((a, b), (b.T, a)):
        if not _varies(matrix) and matrix.ndim == 2:
            return casadi.densify(casadi.mtimes(casadi.sparsify(casadi.DM(matrix)), vector))
    return casadi.dot(_column(a), _column(b))


def _elementwise(function, *arguments):
    if _varies(*arguments):
        return function(*(casadi.SX(_column(argument)) for argument in arguments))
    arrays = np.broadcast_arrays(*arguments)
    return function(*map(_column, arrays)).full().reshape(arrays[0].shape)


def _call(name, arguments):
    if name in _ELEMENTWISE:
        return _elementwise(_ELEMENTWISE[name], *arguments)
    match name, arguments:
        case _, [vector] if name in _REDUCTIONS:
            total = _REDUCTIONS[name](_column(vector))
            return total if _varies(total) else np.float64(float(total))
        case "dot", [a, b]:
            return _product(a, b)
        case "len", [vector]:
            return np.float64(vector.shape[0])
        case "range", _:
            return np.array(range(*map(_whole, arguments)), float)
    raise FormulaError(f"the grader has no function {name!r} of {len(arguments)} argument(s)")


def _whole(value):
    if _varies(value) or np.any(value % 1):
        raise FormulaError("an index or a range must be a constant whole number")
    return value.astype(int)


def _index(node, scope):
    match node:
        case ast.Tuple(parts):
            return tuple(_index(part, scope) for part in parts)
        case ast.Slice(start, stop, step):
            return slice(*(part and _index(part, scope) for part in (start, stop, step)))
    return _whole(_value(node, scope))


def _vector(elements):
    return casadi.vertcat(*elements) if _varies(*elements) else np.array(elements, float)


def _turns(clauses, scope):
    if not clauses:
        yield scope
        return
    clause, *inner = clauses
    if not isinstance(clause.target, ast.Name):
        raise FormulaError("a loop takes one name")
    items = _value(clause.iter, scope)
    for item in casadi.vertsplit(items) if _varies(items) else items:
        turn = scope | {clause.target.id: item}
        if all(_value(condition, turn) for condition in clause.ifs):
            yield from _turns(inner, turn)
