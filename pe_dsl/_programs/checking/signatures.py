"""The parameters of a program: their types, and how the arguments of a call meet them."""

from __future__ import annotations

import ast
import builtins
from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from inspect import CO_VARARGS, CO_VARKEYWORDS
from itertools import islice
from types import CodeType, FunctionType
from typing import Any, TypeAlias, TypeVar

from pe_dsl._forms.matching import aligned
from pe_dsl._forms.python.gradual import is_plain
from pe_dsl._forms.python.spellings import AnnotationReader
from pe_dsl._kernel import rules, scope, types
from pe_dsl._kernel.data import Mismatch, admit
from pe_dsl._kernel.terms import Term, TermVariable
from pe_dsl._kernel.types import DYNAMIC, Free, Quantified, Type, TypeVariable
from pe_dsl._programs.checking.values import exactly
from pe_dsl._shapes import stream_of, streamed
from pe_dsl._support.source import GENERATED, HERE, Site

Variant: TypeAlias = tuple[tuple[int, Type | type], ...]
"""The types that a call has put in place of declared ones, by the place of each parameter.

The result comes last. A class is that of the argument, whose methods are then known.
"""


class Signature:
    """The types of a program's parameters and result.

    `annotations` has one for each parameter and then the result's, or `Any` if there is none.
    """

    def __init__(
        self,
        annotations: Sequence[object],
        names: Mapping[str, Any],
        is_stream: bool,
        is_generic: bool,
        defaults: Mapping[int, object],
    ) -> None:
        self.arity = len(annotations) - 1
        self.is_stream = is_stream
        variables: dict[TypeVar, TypeVariable] = {}

        def variable(written: TypeVar) -> Type:
            if not is_generic:
                return DYNAMIC
            return Free(variables.setdefault(written, TypeVariable(written.__name__, HERE, False)))

        reader = AnnotationReader(variable, lambda text: _evaluated(text, names))
        self._parts = [reader.type(annotation) for annotation in annotations[:-1]]
        for place, default in defaults.items():  # as in `limit: int = None`
            if not _fits(default, self._parts[place]):
                self._parts[place] = DYNAMIC
        unseen = set(reader.unseen)
        self._parts.append(reader.type(annotations[-1]))
        self.variables = [*variables.values()]
        self.unseen = {variables[written] for written in unseen if written in variables}
        """The variables that an argument may have at other types than it shows."""

    def parts(self, variant: Variant = ()) -> list[Type]:
        """The types of the parameters and of the result. A variant is not generic."""
        if not variant:
            return self._parts
        parts = [erased(part) for part in self._parts]
        for place, ty in variant:
            parts[place] = exactly(ty) if isinstance(ty, type) else ty
        return parts

    def type(self, variant: Variant = ()) -> Type:
        *parameters, result = self.parts(variant)
        if self.is_stream:
            result = stream_of(streamed(result) or DYNAMIC)
        ty = types.arrows(parameters, result if self.is_stream else types.bang(result))
        for variable in () if variant else reversed(self.variables):
            ty = types.quantify(variable, ty)
        return ty


def _fits(value: object, ty: Type) -> bool:
    try:
        admit(
            value,
            ty,
            lambda part, its: part if callable(part) or is_plain(its) else admit(part, its),
        )
    except Mismatch:
        return False
    return True


def erased(ty: Type) -> Type:
    """The type with `DYNAMIC` in place of each free variable."""
    return types.rewrite(ty, lambda part, _: part._free is not None, lambda *_: DYNAMIC)


def infer(declared: Type, given: Type, found: dict[TypeVariable, Type]) -> None:
    """Note what each variable of `declared` stands for. Only data is left in a variable."""
    for part, other, _ in aligned(declared, given):
        if isinstance(part, Free) and is_plain(other):
            is_sure = found.setdefault(part.variable, other) == other
            found[part.variable] = other if is_sure else DYNAMIC
        else:
            variables = [it for it in scope.members(part._free) if isinstance(it, TypeVariable)]
            found.update(dict.fromkeys(variables, DYNAMIC))


class _Lenient(ChainMap[str, Any]):
    """A name that only a type checker imports, or that is defined later, may be anything."""

    def __missing__(self, name: str) -> object:
        return Any


def _evaluated(text: str, names: Any) -> object:
    try:
        return eval(text, {}, _Lenient(names, vars(builtins)))
    except Exception:
        return Any


def abstracted(
    ty: Type, names: Sequence[str], site: Site, body: Callable[[list[Term], Type], Term]
) -> Term:
    """ΛX⃗. λp⃗. body, at a function's type. `body` is given p⃗ and the type of the result."""
    bound: list[TypeVariable] = []
    while isinstance(ty, Quantified) and not ty.computation:
        bound.append(TypeVariable(ty.name, site, False))
        ty = types.instantiate(ty, Free(bound[-1]))
    tys, computation = types.signature(ty, len(names))
    result = types.unbang(computation)
    assert result is not None
    variables = [TermVariable(n.lstrip("."), site, its) for n, its in zip(names, tys, strict=True)]
    term = body([*map(rules.use, variables)], result)
    for variable in reversed(variables):
        term = rules.abstract(variable, term)
    for each in reversed(bound):
        term = rules.generalise(each, term)
    return term


def parameter_names(code: CodeType) -> list[str]:
    """The names of a function's parameters, in the order in which they are written."""
    names = iter(code.co_varnames)
    positional = [*islice(names, code.co_argcount)]
    named = [*islice(names, code.co_kwonlyargcount)]
    rest = [*islice(names, bool(code.co_flags & CO_VARARGS))]
    return [*positional, *rest, *named, *islice(names, bool(code.co_flags & CO_VARKEYWORDS))]


def binder(code: CodeType) -> CodeType:
    """The code of a function with the same parameters, which gives their values in a tuple."""
    counts = code.co_posonlyargcount, code.co_argcount, code.co_kwonlyargcount
    stars = bool(code.co_flags & CO_VARARGS), bool(code.co_flags & CO_VARKEYWORDS)
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount + sum(stars)]
    return _binder(*counts, *stars).replace(
        co_varnames=names, co_name=code.co_name, co_qualname=code.co_qualname
    )


def binder_of(name: str, arguments: ast.arguments) -> CodeType:
    """As `binder`, for a function that Python has not compiled."""
    positional = [*arguments.posonlyargs, *arguments.args]
    stars = [arguments.vararg, arguments.kwarg]
    counts = len(arguments.posonlyargs), len(positional), len(arguments.kwonlyargs)
    names = tuple([each.arg for each in (*positional, *arguments.kwonlyargs, *stars) if each])
    code = _binder(*counts, bool(stars[0]), bool(stars[1]))
    return code.replace(co_varnames=names, co_name=name.rpartition(".")[2], co_qualname=name)


@lru_cache(maxsize=256)
def _binder(only: int, positional: int, named: int, has_rest: bool, has_more: bool) -> CodeType:
    first, last = [f"p{i}" for i in range(positional)], [f"k{i}" for i in range(named)]
    star = ["*rest"] if has_rest else ["*"] * bool(named)
    parameters = [
        *first[:only],
        *["/"] * bool(only),
        *first[only:],
        *star,
        *last,
        *["**more"] * has_more,
    ]
    values = "".join([f"{it.lstrip('*')}, " for it in parameters if it not in "/*"])
    text = f"lambda {', '.join(parameters)}: ({values})"
    return eval(compile(text, f"{GENERATED}>", "eval")).__code__  # type: ignore[no-any-return]


def binding(code: CodeType, defaults: Any, named: Any) -> Callable[..., tuple[object, ...]]:
    function = FunctionType(code, {}, None, defaults)
    function.__kwdefaults__ = named
    return function
