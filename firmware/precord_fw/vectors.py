"""Stands in for the few parts of `ulab.numpy` that the firmware uses, on images without ulab."""

from array import array as _floats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable


class array:
    """Single-precision values. The right operand is another array or a number."""

    def __init__(self, values: "Iterable[float]") -> None:
        self.values = _floats("f", values)

    def combined(self, other: "array | float", how: "Callable[[float, float], float]") -> "array":
        if isinstance(other, array):
            return array(list(map(how, self.values, other.values)))
        return array([how(value, other) for value in self.values])

    def __add__(self, other: "array | float") -> "array":
        return self.combined(other, lambda a, b: a + b)

    def __sub__(self, other: "array | float") -> "array":
        return self.combined(other, lambda a, b: a - b)

    def __mul__(self, other: "array | float") -> "array":
        return self.combined(other, lambda a, b: a * b)


def maximum(first: array, second: "array | float") -> array:
    return first.combined(second, lambda a, b: a if a > b else b)


def max(vector: array) -> float:
    return sorted(vector.values)[-1]
