"""Gradual typing: converts terms to and from the types that Python's annotations give.

A program's values may have a precise type, or `DYNAMIC` if they have no annotation. `coerced`
converts between such types, and adds a check at run time where the types prove nothing.

What Python code is given for a term depends on the term's type. Plain data is passed as it is. A
pure function is converted by the boundary. A computation, or a function that gives one, is wrapped
in a `Held`, which Python can call and await.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping, Sequence, Sized
from types import CoroutineType
from typing import Any

from pe_dsl._forms.python import coroutines
from pe_dsl._forms.python.awaitables import as_given, as_pushing
from pe_dsl._forms.python.requests import request
from pe_dsl._forms.python.steps import step
from pe_dsl._forms.sequencing import sequence, unit
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.constants import AWAIT, Builtin, Literal, Primitive, tuple_template
from pe_dsl._kernel.data import Mismatch, admit
from pe_dsl._kernel.ranges import LongRange, as_options
from pe_dsl._kernel.terms import Constant, Term, TermVariable
from pe_dsl._kernel.types import DYNAMIC, Arrow, BaseType, Free, SeqType, TupleType, Type
from pe_dsl._shapes import C_ZERO, streamed
from pe_dsl._support.errors import PETypeError, describe
from pe_dsl._support.source import HERE, is_library, user_site
from pe_dsl._support.traversal import postorder

SAME = Builtin("same", 1, "{0}")
"""The identity function, as a cast between two types whose values are represented alike."""

HOLD = Builtin("hold", 2)
"""Wraps a function in a `Held`. Its type is (Any → !Any) → Int → Any.

The function takes its arguments as one tuple, and the integer is their number.
"""

PULLED = -1
"""Given to `HOLD` in place of the number of arguments, if the function is a stream."""

_IS_NONE = Builtin("is_none", 1, "{0} is None")
_AWAIT = rules.constant(AWAIT, Arrow(DYNAMIC, types.bang(DYNAMIC)))
_AS_GIVEN = rules.constant(Builtin("as_given", 1, "{f}({0})", as_given), Arrow(DYNAMIC, DYNAMIC))
_AS_PUSHING = rules.constant(Builtin("as_pushing", 1, "{f}({0})", as_pushing), _AS_GIVEN.type)
_RETURNED = step("raise _0('a computation has returned, but its type is `Never`')", 0, PETypeError)
_PLAIN = (BaseType, Free, SeqType, TupleType)
_CLOSED = (int, float, str, bytes, bool, type(None), tuple, list, dict, set, frozenset)


def is_gradual(ty: Type) -> bool:
    return any(map(types.is_as_is, postorder(ty, lambda part: part._parts)))


def is_plain(ty: Type) -> bool:
    """Whether a value of this type is the object that Python code sees."""
    if type(ty) is BaseType or type(ty) is Free:
        return not ty.is_computation
    parts = postorder(ty, lambda part: part._parts)
    return all(isinstance(it, _PLAIN) and not it.is_computation for it in parts)


def coerced(term: Term, ty: Type, role: str = "the value") -> Term | None:
    """Converts `term` to the type `ty`, with a check at run time if one is needed.

    Returns `None` if the types prove that the conversion must fail.
    """
    own = term.type
    if own == ty:
        return term
    if types.is_dynamic(ty):
        return as_python(term)
    if types.is_dynamic(own):
        return _from_python(term, ty, role)
    if is_plain(own) and is_plain(ty):
        if _is_within(own, ty):
            return same(term, ty)
        return _checked(term, ty, role) if _may_meet(term, ty) else None
    if own == C_ZERO and ty.is_computation:
        return rules.specialise(term, ty)
    if term._stoup:
        return None
    if (given := types.unbang(own)) is not None and (wanted := types.unbang(ty)) is not None:
        x = TermVariable("x", HERE, given)
        result = coerced(rules.use(x), wanted, role)
        if given == C_ZERO:
            return sequence(term, x, rules.specialise(rules.use(x), ty), role)
        return None if result is None else sequence(term, x, unit(result), role)
    if isinstance(own, Arrow) and isinstance(ty, Arrow):
        x = TermVariable("x", HERE, ty.domain)
        argument = coerced(rules.use(x), own.domain, "the argument")
        body = None if argument is None else coerced(rules.apply(term, argument), ty.codomain, role)
        return None if body is None else rules.abstract(x, body)
    is_open = isinstance(own, BaseType) and own.is_union and not is_plain(ty)
    if types.is_as_is(own) and not is_plain(ty):
        is_open |= any(_stands_for(cls, ty) for cls in _classes(own))
    if is_open or (isinstance(ty, BaseType) and any(cls not in _CLOSED for cls in ty.as_is)):
        return _from_python(as_python(term), ty, role)
    return None


def _stands_for(cls: type, ty: Type) -> bool:
    """Whether instances of a class can be used as a function, a stream or a computation."""
    methods = ["__call__"] if isinstance(ty, Arrow) else ["__await__"] * ty.is_computation
    methods += ["__aiter__"] * (streamed(ty) is not None)
    return any(method in dir(cls) for method in methods)


def same(term: Term, ty: Type) -> Term:
    if type(term) is Constant and type(term.meaning) is Literal:
        return rules.constant(term.meaning, ty)
    return rules.apply(rules.constant(SAME, Arrow(term.type, ty)), term)


def literal(value: object, ty: Type = DYNAMIC) -> Term:
    """Makes a Python object a term as it is, without looking inside it."""
    return rules.constant(Literal(value), ty)


def packed(items: Sequence[Term]) -> Term:
    ty = TupleType(tuple([item.type for item in items]))
    builtin = Builtin("tuple", len(items), tuple_template(len(items)))
    term = rules.constant(builtin, types.arrows(ty.items, ty)) if items else literal((), ty)
    for item in items:
        term = rules.apply(term, item)
    return term


def projected(term: Term, place: int, ty: Type) -> Term:
    item = Builtin(f"item{place}", 1, f"{{0}}[{place}]")
    return rules.apply(rules.constant(item, Arrow(term.type, ty)), term)


def is_none(term: Term) -> Term:
    return rules.apply(rules.constant(_IS_NONE, Arrow(term.type, types.BOOL)), term)


def awaited(term: Term) -> Term:
    """Builds the computation that awaits the Python object which is the value of `term`."""
    return rules.apply(_AWAIT, term, user_site().if_users)


def awaited_as_given(term: Term) -> Term:
    """As `awaited`, but a function of no parameters also counts as a computation."""
    return awaited(rules.apply(_AS_GIVEN, term))


def as_python(term: Term) -> Term:
    """Converts a term to the object that Python code is given for it, of type `DYNAMIC`."""
    ty = term.type
    if is_plain(ty):
        return term if types.is_dynamic(ty) else same(term, DYNAMIC)
    if isinstance(ty, TupleType):
        return same(
            packed([as_python(projected(term, *it)) for it in enumerate(ty.items)]), DYNAMIC
        )
    if isinstance(ty, SeqType):
        return same(_mapped(term, ty.element, as_python), DYNAMIC)
    parameters = _parameters(ty)
    if parameters is None:
        return _crossing(term, DYNAMIC, "")
    given = TermVariable("arguments", HERE, DYNAMIC)
    for place, parameter in enumerate(parameters):
        argument = projected(rules.use(given), place, DYNAMIC)
        term = rules.apply(term, _from_python(argument, parameter, f"argument {place + 1}"))
    body = coerced(term, types.bang(DYNAMIC))
    assert body is not None
    function = rules.abstract(given, body)
    count = literal(len(parameters) if streamed(ty) is None else PULLED, types.INT)
    hold = rules.constant(HOLD, types.arrows([function.type, types.INT], DYNAMIC))
    return rules.apply(rules.apply(hold, function), count)


def elements(term: Term) -> Term:
    """Builds a term for a snapshot of the items of a Python sequence."""
    builtin = Builtin("elements", 1, "{f}({0})", _elements, user_site())
    return rules.apply(rules.constant(builtin, Arrow(term.type, SeqType(DYNAMIC))), term)


def _elements(value: Any) -> Sequence[Any]:
    if type(value) in (range, LongRange):
        return as_options(value) if type(value) is range else value
    if not isinstance(value, Sized) or isinstance(value, Mapping | set | frozenset):
        raise PETypeError._at(
            f"expected a sequence, but got {describe(value)}",
            "Write `list(…)` or `sorted(…)` around it.",
        )
    return tuple(value)  # type: ignore[arg-type]


def _parameters(ty: Type) -> list[Type] | None:
    """A₁, …, Aₙ, if the type is A₁ → … → Aₙ → !B. A stream counts as a result."""
    parameters: list[Type] = []
    while isinstance(ty, Arrow):
        parameters.append(ty.domain)
        ty = ty.codomain
    return parameters if ty == C_ZERO or types.unbang(ty) is not None else None


def _from_python(term: Term, ty: Type, role: str) -> Term:
    if types.is_dynamic(ty):
        return term
    if isinstance(ty, TupleType) and not is_plain(ty):
        term = _checked(term, TupleType((DYNAMIC,) * len(ty.items)), role)
        return packed(
            [_from_python(projected(term, i, DYNAMIC), it, role) for i, it in enumerate(ty.items)]
        )
    if isinstance(ty, SeqType) and not is_plain(element := ty.element):
        return _mapped(elements(term), DYNAMIC, lambda x: _from_python(x, element, role))
    if _parameters(ty) is None:
        return _checked(term, ty, role)
    if streamed(ty) is not None:
        term = rules.apply(_AS_PUSHING, term)
    variables: list[TermVariable] = []
    while isinstance(ty, Arrow) and not (variables and streamed(ty) is not None):
        variables.append(TermVariable("x", HERE, ty.domain))
        ty = ty.codomain
    if variables:
        count = len(variables)
        call = step(f"_0({', '.join([f'_{place + 1}' for place in range(count)])})", count + 1)
        made = call(DYNAMIC, term, *[as_python(rules.use(x)) for x in variables])
        result = TermVariable("m", HERE, DYNAMIC)
        body = sequence(made, result, _from_python(rules.use(result), ty, role), role)
    elif ty == C_ZERO:
        never = TermVariable("never", HERE, C_ZERO)
        body = sequence(_RETURNED(C_ZERO), never, rules.use(never), role)
        body = sequence(awaited_as_given(term), TermVariable("x", HERE, DYNAMIC), body, role)
    else:
        x = TermVariable("x", HERE, DYNAMIC)
        inner = types.unbang(ty) or DYNAMIC
        body = sequence(
            awaited_as_given(term), x, unit(_from_python(rules.use(x), inner, role)), role
        )
    for variable in reversed(variables):
        body = rules.abstract(variable, body)
    return body


def _mapped(term: Term, element: Type, function: Callable[[Term], Term]) -> Term:
    x = TermVariable("x", HERE, element)
    each = rules.abstract(x, function(rules.use(x)))
    ty = types.arrows([term.type, each.type], SeqType(each.type._parts[1]))
    return rules.apply(rules.apply(rules.constant(Builtin("map", 2), ty), term), each)


def _checked(term: Term, ty: Type, role: str) -> Term:
    return same(term, ty) if type(ty) is Free else _crossing(term, ty, role)


def unchanged(value: object) -> object:
    return value


def _crossing(term: Term, ty: Type, role: str) -> Term:
    primitive = Primitive("checked", 1, unchanged, user_site().if_users, role)
    return rules.apply(rules.constant(primitive, Arrow(term.type, ty)), term)


def _classes(ty: Type) -> tuple[type, ...]:
    if isinstance(ty, BaseType):
        return ty.as_is or (ty.cls,)
    return (object,) if isinstance(ty, Free) else (tuple,)


def _is_within(own: Type, ty: Type) -> bool:
    if isinstance(own, TupleType) and isinstance(ty, TupleType):
        pairs = zip(own.items, ty.items, strict=False)
        return len(own.items) == len(ty.items) and all(a == b or _is_within(a, b) for a, b in pairs)
    as_is = ty.as_is if isinstance(ty, BaseType) else ()
    return all(issubclass(cls, as_is) for cls in _classes(own))


def _may_meet(term: Term, ty: Type) -> bool:
    if type(term) is Constant and type(term.meaning) is Literal:
        try:
            admit(term.meaning.value, ty)
        except Mismatch:
            return False
    return _overlap(term.type, ty)


def _overlap(own: Type, ty: Type) -> bool:
    """True if some value may have both types.

    Two of the user's classes count as overlapping, since they may have a subclass in common.
    """
    if types.is_dynamic(own) or types.is_dynamic(ty) or own == ty:
        return True
    if isinstance(own, Free) or isinstance(ty, Free):
        return isinstance(own, Free) or (isinstance(own, BaseType) and own.cls not in _CLOSED)
    if isinstance(own, TupleType) and isinstance(ty, TupleType):
        return len(own.items) == len(ty.items) and all(map(_overlap, own.items, ty.items))
    wanted = (Sequence,) if isinstance(ty, SeqType) else _classes(ty)
    if isinstance(ty, BaseType) and not ty.as_is and ty.cls is float:
        wanted = (float, int)
    return any(
        issubclass(a, b) or issubclass(b, a) or not (a in _CLOSED or b in _CLOSED)
        for a in _classes(own)
        for b in wanted
    )


class Held:
    """A computation, or a function that gives one, as Python code holds it while a run goes on.

    `function` has been given `arguments`, and lacks `missing` more. If `owner` is `None`, then
    `function` is a term. Otherwise `function` is a value of the engine `owner`, and can be awaited
    only in that engine's run.
    """

    __slots__ = ("arguments", "function", "missing", "owner")

    def __init__(self, owner: object, function: Any, missing: int, arguments: Any = ()) -> None:
        self.owner = owner
        self.function = function
        self.missing = missing
        self.arguments = arguments

    def __call__(self, *arguments: Any) -> Held | Term:
        if len(arguments) > self.missing:
            raise PETypeError._at(
                f"a program that takes {self.missing} argument(s) is given {len(arguments)}"
            )
        if any(isinstance(each, Term) and each._free is not None for each in arguments):
            return self._as_term()(*arguments)
        missing = self.missing - len(arguments)
        return Held(self.owner, self.function, missing, (*self.arguments, *arguments))

    def _as_term(self) -> Term:
        ty = types.arrows([DYNAMIC] * self.missing, types.bang(DYNAMIC))
        return _from_python(literal(self), ty, "the value")

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """A call says that it is a coroutine, for `if inspect.iscoroutine(it): await it`."""
        return Held if self.missing or is_library(sys._getframe(1).f_code) else CoroutineType

    __await__ = request
    send, throw, close = coroutines.send, coroutines.throw, coroutines.close

    def __repr__(self) -> str:
        name = getattr(self.function, "name", "a program")
        return f"<{name}>" if self.missing else f"<a call of {name}, not awaited>"
