"""Define symbolic vectors and constants, which allow only what a proof can cover.

Each carries the power of L2 in its units. A gradient has the power 1 and a point has 0, so `alpha - gradient`
is refused. Whatever is recorded with L2 = 1 therefore holds for every L2.
"""

import operator
import traceback
from collections.abc import Callable
from itertools import repeat
from numbers import Real
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from mpexp._internal.arrays import Floats
from mpexp._internal.errors import UserError

UNSCALED = "a step or a sum that does not scale with problem.L2"
ARITHMETIC: dict[Any, Callable[..., Any]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.negative: operator.neg,
    np.positive: operator.pos,
    np.power: operator.pow,
    np.sqrt: lambda x: x**0.5,
    np.square: lambda x: x * x,
    np.reciprocal: lambda x: 1 / x,
    np.minimum: min,
    np.maximum: max,
    np.less: operator.lt,
    np.less_equal: operator.le,
    np.greater: operator.gt,
    np.greater_equal: operator.ge,
}


class Unprovable(UserError):
    """A method does something that performance estimation cannot cover."""


def _callers_line() -> str:
    """Describe the innermost line that is being run outside this package and the libraries that it calls."""
    ours = Path(__file__).parent, Path(np.__file__).parent, Path(operator.__file__).with_name("copy.py")
    for frame in reversed(traceback.extract_stack()):
        if not any(map(Path(frame.filename).is_relative_to, ours)):
            return f"{Path(frame.filename).name}, line {frame.lineno}: {frame.line}"
    return ""


class Refusals(list[UserError]):
    """The refusals of one recording. They are kept, because a method might catch one and go on."""

    def refuse(self, what: str, line: str = "") -> NoReturn:
        self.append(
            Unprovable(
                f"No proof is possible, because the method uses {what}.\n  {line or _callers_line()}\n"
                "A proof needs iterates that are fixed sums of multiples of alpha, problem.gradient and "
                "problem.prox. To test this method's bound, try `mpexp refute`."
            )
        )
        raise self[-1]


def _refusing(what: str) -> Callable[..., NoReturn]:
    def refuse(self: "Symbol", *arguments: object, **keywords: object) -> NoReturn:
        self._refusals.refuse(what)

    return refuse


class Symbol:
    """Something that stands for data. Whatever a subclass does not allow is refused."""

    def __init__(self, refusals: Refusals, name: str) -> None:
        self._refusals, self._name = refusals, name

    def __getattr__(self, attribute: str) -> NoReturn:
        if attribute.startswith("__"):  # Python and NumPy probe for these
            raise AttributeError(attribute)
        self._refusals.refuse(f"{self._name}.{attribute}")

    __array__ = _refusing("a conversion to an array, where alpha.copy() would do")

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Any:
        self._refusals.refuse(f"{function.__module__}.{function.__name__}")

    def __array_ufunc__(self, ufunc: Any, how: str, *inputs: Any, out: Any = (), **keywords: Any) -> Any:
        if ufunc not in ARITHMETIC or how != "__call__" or keywords:
            self._refusals.refuse(f"numpy.{ufunc.__name__}")
        inputs = tuple(
            each.tolist() if isinstance(each, np.ndarray | np.generic) else each for each in inputs
        )
        if isinstance(self, Constant) and any(
            isinstance(each, list) for each in inputs
        ):  # a schedule of steps
            columns = [each if isinstance(each, list) else repeat(each) for each in inputs]
            return np.fromiter(map(ARITHMETIC[ufunc], *columns), object)
        result = ARITHMETIC[ufunc](*inputs)
        if out and not isinstance(out[0], SymbolicVector):
            self._refusals.refuse("an array of its own, where np.zeros_like(alpha) would do")
        return out[0]._assign(result) if out else result


class Constant(Symbol):
    """A multiple of a power of L2, such as a step size."""

    def __init__(self, refusals: Refusals, value: float, power: float) -> None:
        super().__init__(refusals, "problem.L2")
        self._value, self._power = value, power

    def _new(self, value: float, power: float) -> "Constant | float":
        return Constant(self._refusals, value, power) if power else value

    def _in_same_units(self, other: Any) -> float:
        value, power = split_scalar(other, self._refusals)
        if value and power != self._power:
            self._refusals.refuse(UNSCALED)
        return value

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, SymbolicVector | np.ndarray):
            return other * self
        value, power = split_scalar(other, self._refusals)
        return self._new(self._value * value, self._power + power)

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return self * (1 / other)
        value, power = split_scalar(other, self._refusals)
        return self._new(self._value / value, self._power - power)

    def __rtruediv__(self, other: Any) -> Any:
        value, power = split_scalar(other, self._refusals)
        return self._new(value / self._value, power - self._power)

    def __pow__(self, exponent: Any) -> Any:
        return self._new(self._value ** float(exponent), self._power * float(exponent))

    def __add__(self, other: Any) -> Any:
        return self._new(self._value + self._in_same_units(other), self._power)

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __lt__(self, other: Any) -> bool:
        return self._value < self._in_same_units(other)

    def __gt__(self, other: Any) -> bool:
        return self._value > self._in_same_units(other)

    def __le__(self, other: Any) -> bool:
        return not self > other

    def __ge__(self, other: Any) -> bool:
        return not self < other

    def __eq__(self, other: Any) -> bool:
        return self._value == self._in_same_units(other)

    def __bool__(self) -> bool:
        return bool(self._value)

    __rmul__ = __mul__
    __radd__ = __add__
    __float__ = __int__ = __round__ = _refusing(
        "problem.L2 as a plain number, so that its scaling cannot be checked. For a root, write x ** 0.5"
    )


def split_scalar(scalar: Any, refusals: Refusals) -> tuple[float, float]:
    """Return a scalar's value where L2 = 1, and its power of L2."""
    if isinstance(scalar, Constant):
        return scalar._value, scalar._power
    if not isinstance(scalar, Real):
        refusals.refuse("a product of vectors")
    return float(scalar), 0


class SymbolicVector(Symbol):
    """A list of coefficients on α_0 and on the results of the calls so far."""

    def __init__(self, refusals: Refusals, coefficients: Floats, power: float) -> None:
        super().__init__(refusals, "vector")
        self._coefficients, self._power = coefficients, power

    def _assign(self, other: Any) -> "SymbolicVector":
        result = 0 * self + other
        self._coefficients, self._power = result._coefficients, result._power
        return self

    def copy(self) -> "SymbolicVector":
        return SymbolicVector(self._refusals, self._coefficients, self._power)

    def __add__(self, other: Any) -> "SymbolicVector":
        if isinstance(other, Real) and other == 0:  # as `sum` begins
            return self.copy()
        if not isinstance(other, SymbolicVector):
            self._refusals.refuse("a number or an array of its own, where np.zeros_like(alpha) would do")
        is_zero = not self._coefficients.any()
        if self._power != other._power and not is_zero and other._coefficients.any():
            self._refusals.refuse(UNSCALED)
        power = other._power if is_zero else self._power
        return SymbolicVector(self._refusals, self._coefficients + other._coefficients, power)

    def __mul__(self, other: Any) -> "SymbolicVector":
        value, power = split_scalar(other, self._refusals)
        return SymbolicVector(self._refusals, value * self._coefficients, self._power + power)

    def __truediv__(self, other: Any) -> "SymbolicVector":
        value, power = split_scalar(other, self._refusals)
        return SymbolicVector(self._refusals, self._coefficients / value, self._power - power)

    def __neg__(self) -> "SymbolicVector":
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __iadd__(self, other: Any) -> "SymbolicVector":
        return self._assign(self + other)

    def __isub__(self, other: Any) -> "SymbolicVector":
        return self._assign(self - other)

    def __imul__(self, other: Any) -> "SymbolicVector":
        return self._assign(self * other)

    def __itruediv__(self, other: Any) -> "SymbolicVector":
        return self._assign(self / other)

    def __getitem__(self, index: Any) -> "SymbolicVector":
        if not (index is Ellipsis or (isinstance(index, slice) and index == slice(None))):
            self._refusals.refuse("single entries of a vector")
        return self  # a view of all of it

    def __setitem__(self, index: Any, other: Any) -> None:
        self[index]._assign(other)

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Any:
        if function is np.copyto and len(arguments) == 2 and not keywords and arguments[0] is self:
            self._assign(arguments[1])
            return None
        if function in (np.copy, np.zeros_like) and len(arguments) == 1 and not keywords:
            return self * int(function is np.copy)
        return super().__array_function__(function, types, arguments, keywords)

    def __deepcopy__(self, memo: object) -> "SymbolicVector":
        return self.copy()

    __copy__ = __pos__ = copy
    __radd__ = __add__
    __rmul__ = __mul__
    __matmul__ = __rmatmul__ = __pow__ = __rtruediv__ = _refusing("a product of vectors")
    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = __bool__ = _refusing("a comparison of vectors")
    __abs__ = __len__ = __iter__ = __float__ = _refusing("single entries of a vector")
