"""Evaluates the formulas of a resolved case on NumPy arrays."""

import ast
import functools
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

import h5py
import numpy as np

from gpmrt_post.errors import InputError

_SAME_NAME = "abs ceil cos cosh exp floor hypot log log10 mod sign sin sinh sqrt tan tanh"
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _SAME_NAME.split()},
    "acos": np.arccos,
    "asin": np.arcsin,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "erf": np.vectorize(math.erf),
    "erfc": np.vectorize(math.erfc),
    "if": np.where,
    "ln": np.log,
    "max": lambda *values: functools.reduce(np.maximum, values),
    "min": lambda *values: functools.reduce(np.minimum, values),
    "pow": np.power,
    "step": lambda value: np.heaviside(value, 1.0),
}
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Not: lambda value: 1.0 * np.logical_not(value),
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
}
_TOKEN = re.compile(r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|[A-Za-z_]\w*")


def _as_python(text: str, constants: Mapping[str, Any]) -> str:
    """Python has the same precedence. Names get a prefix, as `if` and `lambda` are its keywords."""
    plain = " ".join(re.sub("[\u2212\u2013]", "-", text).replace("^", "**").split())
    operators = {"and", "or", "not"} - set(constants)

    def spelt(token: re.Match[str]) -> str:
        if token["number"]:
            return f"{float(token[0])!r} "
        return token[0] if token[0] in operators else "_" + token[0]

    return _TOKEN.sub(spelt, plain)


def _scrambled(words: Any) -> Any:
    """SplitMix64's finaliser."""
    words = words + np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))


def _random(seed: float, window: tuple[slice, ...]) -> Any:
    """The solver's hash of the seed and each cell's indices."""
    words = _scrambled(np.array([seed + 0.0]).view(np.uint64))
    cells = np.ix_(*(np.arange(part.start, part.stop) for part in window))
    for axis, index in enumerate(reversed(cells)):
        words = np.where(index > 0, _scrambled(words ^ (4 * index + axis).astype(np.uint64)), words)
    return (_scrambled(words) >> np.uint64(11)) * 2.0**-53


class Evaluator:
    """Gives values to fields: numbers, formulas and datasets, of which it reads `window`."""

    def __init__(
        self,
        constants: Mapping[str, Any],
        variables: Mapping[str, Any],
        window: tuple[slice, ...] = (),
    ) -> None:
        self._window = window
        self._constants = constants
        self._known = {"pi": math.pi, **variables}

    def __call__(self, field: Any) -> Any:
        if isinstance(field, Mapping):
            with h5py.File(field["file"], "r") as file:
                return file[field["dataset"]][(..., *self._window)].astype(float)
        if not isinstance(field, str):
            return float(field)
        with np.errstate(all="ignore"):
            return self._value(ast.parse(_as_python(field, self._constants), mode="eval").body)

    def _value(self, node: ast.AST) -> Any:
        match node:
            case ast.Constant(value=float(number)):
                return number
            case ast.Name(id=name):
                if name[1:] not in self._known:
                    self._known[name[1:]] = self(self._constants[name[1:]])
                return self._known[name[1:]]
            case ast.UnaryOp(op=op, operand=operand):
                return _OPERATORS[type(op)](self._value(operand))
            case (
                ast.BinOp(left=left, op=op, right=right)
                | ast.Compare(left=left, ops=[op], comparators=[right])
            ):
                return 1.0 * _OPERATORS[type(op)](self._value(left), self._value(right))
            case ast.BoolOp(op=op, values=values):
                return 1.0 * functools.reduce(_OPERATORS[type(op)], map(self._value, values))
            case ast.Call(func=ast.Name(id="_random"), args=[seed]):
                return _random(self._value(seed), self._window)
            case ast.Call(func=ast.Name(id=name), args=arguments):
                return _FUNCTIONS[name[1:]](*map(self._value, arguments))
        raise InputError(f"'{ast.unparse(node)}' is not part of a formula")
