"""The one table of operations. A function of the language is one entry in it.

An entry says how its function is worked out, in one of these ways:

| Fields                    | Meaning                                                          |
|---------------------------|------------------------------------------------------------------|
| `value` and `derivatives` | It is a node of its own. A stepwise one has no `derivatives`     |
| those and `casadi`        | CasADi has it too. For the others, see `engines.externals`       |
| `formula`                 | It is short for other functions, and never becomes a node        |
| none of these             | Python code that is marked `@lowers` builds its nodes            |

`derivatives` and `formula` are written in the language, in terms of `parameters`.
"""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from solver.expressions.graph import special
from solver.expressions.graph.special import FromScipy

Ufunc: TypeAlias = Callable[..., Any]


class Harmless(NamedTuple):
    """A value for the operand that can make a function fail, at which it cannot."""

    value: float
    operand: int | None = 0  # None for all of them


class Form(Enum):
    """How a function curves, and how it follows each operand."""

    CONVEX_RISING = auto()
    CONCAVE_RISING = auto()
    CONVEX_EVEN = auto()  # never negative, and rising with the operand's magnitude


@dataclass(frozen=True, eq=False)
class Entry:
    """All that is known of an operation. A fact that is left out is not relied on."""

    names: str = ""  # as a formula calls it: the plain name, and then its aliases
    parameters: str = "a"  # as a message shows them; empty if their number varies
    _: KW_ONLY
    public: bool = True  # otherwise only the formulas of this table can call it
    most_arguments: float = 0  # if it takes more than its `parameters`
    takes_axis: bool = False  # see `vectors.along`

    value: Ufunc | None = None  # element by element, on NumPy arrays
    faster: Ufunc | None = None  # the same for the engines, which have SciPy loaded anyway
    numexpr: str = ""  # the same for columns of data, with a % for each operand
    casadi: str = ""
    derivatives: tuple[str | None, ...] = ()  # by each parameter; None if that must be constant
    twin: str = ""  # a bounded formula that CasADi has, and that differs from it by a constant
    formula: str = ""  # if there is a `value` too, constants use that

    condition: bool = False  # it gives 1 or 0
    stepwise: bool = False  # its derivative is zero wherever there is one
    piecewise: bool = False  # it has a kink or a jump
    straight: bool = False  # it has a slope, and no curvature
    harmless: Harmless | None = None  # if some finite operand makes it fail
    keeps_zero: bool = False  # f(0) = 0
    pole_at_zero: bool = False  # it is infinite where its last operand is 0
    passes_infinity: bool = False  # an infinite operand can make it infinite
    saturates: bool = False  # it has a finite limit at ∞ or at −∞
    periodic: bool = False  # it repeats after 2π
    form: Form | None = None
    cost: int = 1  # of an element with its derivatives, where that of a product is 1

    @cached_property
    def name(self) -> str:
        return self.names.partition(" ")[0]

    @cached_property
    def parameter_names(self) -> list[str]:
        return self.parameters.split(", ")

    def accepts(self, count: int) -> bool:
        """Whether a call may have so many arguments."""
        least = len(self.parameter_names)
        return not self.parameters or count == least or least < count <= self.most_arguments

    def compute(self, *operands: Any) -> Any:
        assert self.value is not None, "only an elementwise function has a value"
        return self.value(*operands)


def _condition(test: np.ufunc, casadi: str, sign: str = "") -> Entry:
    return Entry(
        value=lambda *operands: test(*operands).astype(np.float64),
        numexpr=sign and f"where(% {sign} %, 1.0, 0.0)",
        casadi=casadi,
        condition=True,
        stepwise=True,
    )


class Op(Enum):
    """An operation. `nodes` says what each structural one takes and gives."""

    def __init__(self, entry: Entry) -> None:
        self.entry = entry

    # Every node is hashed, and Enum's own hash is written in Python.
    __hash__ = object.__hash__

    def __repr__(self) -> str:
        return f"Op.{self.name}"

    # fmt: off
    # Leaves, and maps that only move or add up elements.
    UNKNOWNS = Entry()
    VARIABLE = Entry()
    NUMBER = Entry()
    PARAMETER = Entry()
    DATA = Entry()
    GATHER = Entry()
    SEGMENT = Entry()
    STACK = Entry()
    SPARSE_MATMUL = Entry()
    PEAK = Entry(stepwise=True)
    LOCATE = Entry(stepwise=True)
    TAKE = Entry()

    # Operators.
    LINEAR = Entry(straight=True, passes_infinity=True)
    MUL = Entry("", "a, b", value=np.multiply, numexpr="(% * %)", casadi="OP_MUL",
        derivatives=("b", "a"), passes_infinity=True)
    DIV = Entry("", "a, b", value=np.divide, numexpr="(% / %)", casadi="OP_DIV",
        derivatives=("1/b", "-(a/b)/b"), harmless=Harmless(1.0, operand=1), pole_at_zero=True,
        passes_infinity=True)
    LT = _condition(np.less, "OP_LT", "<")
    LE = _condition(np.less_equal, "OP_LE", "<=")
    EQ = _condition(np.equal, "OP_EQ", "==")
    NE = _condition(np.not_equal, "OP_NE", "!=")
    AND = _condition(np.logical_and, "OP_AND")
    OR = _condition(np.logical_or, "OP_OR")
    NOT = _condition(np.logical_not, "OP_NOT")

    # Functions of each element, in the order in which a message lists them.
    SIN = Entry("sin", value=np.sin, numexpr="sin(%)", casadi="OP_SIN", derivatives=("cos(a)",),
        keeps_zero=True, periodic=True)
    COS = Entry("cos", value=np.cos, numexpr="cos(%)", casadi="OP_COS", derivatives=("-sin(a)",),
        periodic=True)
    TAN = Entry("tan", value=np.tan, numexpr="tan(%)", casadi="OP_TAN",
        derivatives=("1 + tan(a)^2",), keeps_zero=True, periodic=True)
    ASIN = Entry("asin arcsin", value=np.arcsin, numexpr="arcsin(%)", casadi="OP_ASIN",
        derivatives=("1/sqrt(1 - a^2)",), harmless=Harmless(0.0))
    ACOS = Entry("acos arccos", value=np.arccos, numexpr="arccos(%)", casadi="OP_ACOS",
        derivatives=("-1/sqrt(1 - a^2)",), harmless=Harmless(0.0))
    ATAN = Entry("atan arctan", value=np.arctan, numexpr="arctan(%)", casadi="OP_ATAN",
        derivatives=("1/(1 + a^2)",), saturates=True)
    SINH = Entry("sinh", value=np.sinh, numexpr="sinh(%)", casadi="OP_SINH",
        derivatives=("cosh(a)",), harmless=Harmless(0.0))
    COSH = Entry("cosh", value=np.cosh, numexpr="cosh(%)", casadi="OP_COSH",
        derivatives=("sinh(a)",), harmless=Harmless(0.0), form=Form.CONVEX_EVEN)
    TANH = Entry("tanh", value=np.tanh, numexpr="tanh(%)", casadi="OP_TANH",
        derivatives=("1 - tanh(a)^2",), keeps_zero=True, saturates=True)
    ASINH = Entry("asinh arcsinh", value=np.arcsinh, numexpr="arcsinh(%)", casadi="OP_ASINH",
        derivatives=("1/sqrt(1 + a^2)",))
    ACOSH = Entry("acosh arccosh", value=np.arccosh, numexpr="arccosh(%)", casadi="OP_ACOSH",
        derivatives=("1/sqrt(a^2 - 1)",), harmless=Harmless(2.0))
    ATANH = Entry("atanh arctanh", value=np.arctanh, numexpr="arctanh(%)", casadi="OP_ATANH",
        derivatives=("1/(1 - a^2)",), harmless=Harmless(0.0))
    EXP = Entry("exp", value=np.exp, numexpr="exp(%)", casadi="OP_EXP", derivatives=("exp(a)",),
        harmless=Harmless(0.0), passes_infinity=True, saturates=True, form=Form.CONVEX_RISING)
    EXPM1 = Entry("expm1", value=np.expm1, numexpr="expm1(%)", casadi="OP_EXPM1",
        derivatives=("exp(a)",), harmless=Harmless(0.0), keeps_zero=True, saturates=True,
        form=Form.CONVEX_RISING)
    SQRT = Entry("sqrt", value=np.sqrt, numexpr="sqrt(%)", casadi="OP_SQRT",
        derivatives=("0.5/sqrt(a)",), harmless=Harmless(1.0), keeps_zero=True,
        passes_infinity=True, form=Form.CONCAVE_RISING)
    ABS = Entry("abs fabs", value=np.abs, numexpr="abs(%)", casadi="OP_FABS",
        derivatives=("sign(a)",), piecewise=True, straight=True, keeps_zero=True,
        passes_infinity=True, form=Form.CONVEX_EVEN)
    SIGN = Entry("sign", value=np.sign, casadi="OP_SIGN", stepwise=True, piecewise=True)
    FLOOR = Entry("floor", public=False, value=np.floor, numexpr="floor(%)", casadi="OP_FLOOR",
        stepwise=True)
    CBRT = Entry("cbrt", value=np.cbrt, derivatives=("1/(3*cbrt(a)^2)",), harmless=Harmless(1.0),
        keeps_zero=True, passes_infinity=True)
    ATAN2 = Entry("atan2 arctan2", "y, x", value=np.arctan2, numexpr="arctan2(%, %)",
        casadi="OP_ATAN2", derivatives=("x/(x^2 + y^2)", "-y/(x^2 + y^2)"), piecewise=True,
        harmless=Harmless(1.0, operand=1))
    MINIMUM = Entry("minimum fmin pmin", "a, b", value=np.fmin, casadi="OP_FMIN",
        derivatives=("a <= b", "b < a"), piecewise=True, straight=True, form=Form.CONCAVE_RISING)
    MAXIMUM = Entry("maximum fmax pmax", "a, b", value=np.fmax, casadi="OP_FMAX",
        derivatives=("b <= a", "a < b"), piecewise=True, straight=True, form=Form.CONVEX_RISING)
    CLIP = Entry("clip clamp", "a, low, high", formula="minimum(maximum(a, low), high)")
    HEAVISIDE = Entry("heaviside", most_arguments=2)
    LOG = Entry("log ln", value=np.log, numexpr="log(%)", casadi="OP_LOG", derivatives=("1/a",),
        harmless=Harmless(1.0), pole_at_zero=True, passes_infinity=True, form=Form.CONCAVE_RISING)
    # With their own values, so that log10(1000) is exactly 3.
    LOG2 = Entry("log2", value=np.log2, formula="log(a)/log(2)")
    LOG10 = Entry("log10", value=np.log10, numexpr="log10(%)", formula="log(a)/log(10)")
    LOG1P = Entry("log1p", value=np.log1p, numexpr="log1p(%)", casadi="OP_LOG1P",
        derivatives=("1/(1 + a)",), harmless=Harmless(1.0), keeps_zero=True,
        form=Form.CONCAVE_RISING)
    POW = Entry("power pow", "a, p", value=np.power, numexpr="(% ** %)", casadi="OP_POW",
        derivatives=("p*a^(p - 1)", "a^p*log(a)"), harmless=Harmless(1.0), passes_infinity=True)
    SQUARE = Entry("square", value=np.square, numexpr="(% ** 2)", casadi="OP_SQ",
        derivatives=("2*a",), keeps_zero=True, passes_infinity=True, form=Form.CONVEX_EVEN)
    HYPOT = Entry("hypot", "a, b", value=np.hypot, casadi="OP_HYPOT",
        derivatives=("a/hypot(a, b)", "b/hypot(a, b)"), form=Form.CONVEX_EVEN)
    XLOGY = Entry("xlogy", "a, b")
    SOFTPLUS = Entry("softplus", form=Form.CONVEX_RISING)
    SIGMOID = Entry("sigmoid expit logistic plogis")
    WHERE = Entry("where", "condition, p, q", value=np.where, numexpr="where(% != 0, %, %)",
        piecewise=True, straight=True)

    # Special functions. Each is followed by the helpers that its derivatives need.
    LOGIT = Entry("logit qlogis", value=FromScipy("logit"), derivatives=("1/(a*(1 - a))",),
        harmless=Harmless(0.5), pole_at_zero=True)
    ERF = Entry("erf", value=np.vectorize(math.erf, otypes=[np.float64]), faster=FromScipy("erf"),
        casadi="OP_ERF", derivatives=("2/sqrt(pi)*exp(-a^2)",), saturates=True)
    ERFC = Entry("erfc", value=FromScipy("erfc"), derivatives=("-2/sqrt(pi)*exp(-a^2)",),
        twin="-erf(a)", saturates=True)
    ERFCX = Entry("erfcx", value=FromScipy("erfcx"), derivatives=("erfcx_derivative(1, a)",),
        harmless=Harmless(0.0), saturates=True)
    ERFCX_DERIVATIVE = Entry("erfcx_derivative", "n, a", public=False,
        value=special.erfcx_derivative, derivatives=(None, "erfcx_derivative(n + 1, a)"),
        harmless=Harmless(0.0, operand=1))
    NDTR = Entry("ndtr normcdf pnorm", value=FromScipy("ndtr"),
        derivatives=("exp(-a^2/2)/sqrt(2*pi)",), twin="0.5*erf(a/sqrt(2))", saturates=True)
    LOG_NDTR = Entry("log_ndtr", value=FromScipy("log_ndtr"), derivatives=("inverse_mills(a)",),
        passes_infinity=True, saturates=True, form=Form.CONCAVE_RISING)
    INVERSE_MILLS = Entry("inverse_mills", public=False, value=special.inverse_mills,
        derivatives=("-inverse_mills(a)*mills_excess(a)",))
    MILLS_EXCESS = Entry("mills_excess", public=False, value=special.mills_excess,
        derivatives=("1 - inverse_mills(a)*mills_excess(a)",))
    NDTRI = Entry("ndtri norminv qnorm probit", value=FromScipy("ndtri"),
        derivatives=("sqrt(2*pi)*exp(ndtri(a)^2/2)",), harmless=Harmless(0.5), pole_at_zero=True)
    GAMMA = Entry("gamma", value=FromScipy("gamma"), derivatives=("gamma(a)*digamma(a)",),
        harmless=Harmless(1.0), pole_at_zero=True, passes_infinity=True)
    GAMMALN = Entry("gammaln lgamma", value=FromScipy("gammaln"), derivatives=("digamma(a)",),
        harmless=Harmless(1.0), pole_at_zero=True, passes_infinity=True)
    DIGAMMA = Entry("digamma psi", value=FromScipy("digamma"), derivatives=("polygamma(1, a)",),
        harmless=Harmless(1.0), pole_at_zero=True, passes_infinity=True)
    POLYGAMMA = Entry("polygamma", "n, a", public=False, value=special.polygamma,
        derivatives=(None, "polygamma(n + 1, a)"), harmless=Harmless(1.0, operand=1))
    BETALN = Entry("betaln lbeta", "a, b", value=FromScipy("betaln"),
        derivatives=("-polygamma_step(0, a, b)", "-polygamma_step(0, b, a)"),
        harmless=Harmless(1.0, operand=None), pole_at_zero=True)
    POLYGAMMA_STEP = Entry("polygamma_step", "n, a, b", public=False, value=special.polygamma_step,
        derivatives=(None, "polygamma_step(n + 1, a, b)", "polygamma(n + 1, a + b)"),
        harmless=Harmless(1.0, operand=None))
    SINC = Entry("sinc", value=special.sinc, derivatives=("sinc_derivative(1, a)",))
    SINC_DERIVATIVE = Entry("sinc_derivative", "n, a", public=False, value=special.sinc_derivative,
        derivatives=(None, "sinc_derivative(n + 1, a)"))
    J0 = Entry("j0", value=FromScipy("j0"), derivatives=("-j1(a)",))
    J1 = Entry("j1", value=FromScipy("j1"), derivatives=("j0(a) - j_ratio(1, a)",),
        keeps_zero=True)
    J_RATIO = Entry("j_ratio", "n, a", public=False, value=special.bessel_j_ratio,
        derivatives=(None, "-a*j_ratio(n + 1, a)"))
    I0 = Entry("i0", value=FromScipy("i0"), derivatives=("i1(a)",), harmless=Harmless(0.0),
        form=Form.CONVEX_EVEN)
    I1 = Entry("i1", value=FromScipy("i1"), derivatives=("i0(a) - i_ratio(1, a)",),
        harmless=Harmless(0.0), keeps_zero=True)
    I_RATIO = Entry("i_ratio", "n, a", public=False, value=special.bessel_i_ratio,
        derivatives=(None, "a*i_ratio(n + 1, a)"), harmless=Harmless(0.0, operand=1))
    I0E = Entry("i0e", value=FromScipy("i0e"), derivatives=("ive_derivative(0, 1, a)",),
        piecewise=True, saturates=True)
    I1E = Entry("i1e", value=FromScipy("i1e"), derivatives=("ive_derivative(1, 1, a)",),
        keeps_zero=True, saturates=True)
    IVE_DERIVATIVE = Entry("ive_derivative", "v, n, a", public=False,
        value=special.scaled_bessel_derivative,
        derivatives=(None, None, "ive_derivative(v, n + 1, a)"))
    # The profile spreads with σ² as heat does with time, which gives its derivative by σ.
    VOIGT = Entry("voigt_profile voigt", "x, sigma, gamma", value=special.voigt_profile,
        derivatives=("voigt_derivative(1, 0, x, sigma, gamma)",
            "sigma*voigt_derivative(2, 0, x, sigma, gamma)",
            "voigt_derivative(1, 1, x, sigma, gamma)"), harmless=Harmless(1.0, operand=2),
        cost=200)
    VOIGT_DERIVATIVE = Entry("voigt_derivative", "n, k, x, sigma, gamma", public=False,
        value=special.voigt_derivative,
        derivatives=(None, None, "voigt_derivative(n + 1, k, x, sigma, gamma)",
            "sigma*voigt_derivative(n + 2, k, x, sigma, gamma)",
            "voigt_derivative(n + 1, k + 1, x, sigma, gamma)"), harmless=Harmless(1.0, operand=4))

    # Functions of whole vectors.
    SUM = Entry("sum", "v", takes_axis=True)
    PROD = Entry("prod", "v", takes_axis=True)
    MEAN = Entry("mean", "v", takes_axis=True)
    NORM = Entry("norm", "v", takes_axis=True)
    MIN = Entry("min amin", "v", most_arguments=math.inf, takes_axis=True)
    MAX = Entry("max amax", "v", most_arguments=math.inf, takes_axis=True)
    LOGSUMEXP = Entry("logsumexp", "v", takes_axis=True, form=Form.CONVEX_RISING)
    SOFTMAX = Entry("softmax", "v", takes_axis=True)
    CUMSUM = Entry("cumsum", "v", takes_axis=True)
    DIFF = Entry("diff", "v", most_arguments=2, takes_axis=True)
    INTERP = Entry("interp", "x, xp, fp")
    LEN = Entry("len", "v")
    MATMUL = Entry("dot", "u, v")
    RANGE = Entry("range", "")
    # fmt: on


ALL_FUNCTIONS = {name: op for op in Op for name in op.entry.names.split()}
FUNCTIONS = {name: op for name, op in ALL_FUNCTIONS.items() if op.entry.public}
# To check a text that applies one of these to a constant is to load SciPy. 1 - erf is erfc.
SCIPY_FUNCTIONS = [
    name
    for name, op in FUNCTIONS.items()
    if op is Op.ERF or getattr(op.entry.value, "__module__", None) == special.__name__
]
ELEMENTWISE = frozenset(op for op in Op if op.entry.value or op is Op.LINEAR)
LOOK_UPS = frozenset({Op.LOCATE, Op.TAKE})  # element by element in their second operand
ADDING_MAPS = frozenset({Op.GATHER, Op.SEGMENT, Op.SUM, Op.STACK, Op.CUMSUM})
MATRIX_PRODUCTS = frozenset({Op.MATMUL, Op.SPARSE_MATMUL})  # their first operand is constant
LINEAR_MAPS = ADDING_MAPS | MATRIX_PRODUCTS | {Op.LINEAR}
