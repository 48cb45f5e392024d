"""Converts Python values to terms: literals, and tuples and lists that hold terms.

Conversion is bidirectional. Where the context knows the type, `expect` checks the value against it,
so `1` can be a `Float` and `[]` a `SeqOf(INT)`. Elsewhere `as_term` infers the type from the value.
"""

from __future__ import annotations

import enum
import sys
from collections.abc import Iterable, Sequence, Sized
from functools import partial
from inspect import CO_ASYNC_GENERATOR, CO_COROUTINE
from numbers import Number
from types import CoroutineType, FunctionType, GeneratorType, MethodType
from typing import Any, TypeGuard

from pe_dsl._forms.calculus.types import as_type
from pe_dsl._forms.python import gradual, requests
from pe_dsl._forms.python.awaitables import is_pythons_computation
from pe_dsl._forms.python.gradual import coerced, elements, is_gradual
from pe_dsl._forms.python.hidden_terms import hides_term, hides_variable
from pe_dsl._kernel import rules, scope, types
from pe_dsl._kernel.constants import Builtin, Literal, Primitive, tuple_template
from pe_dsl._kernel.data import Mismatch, admit, plain_class, to_plain
from pe_dsl._kernel.ranges import MOST_OPTIONS, LongRange
from pe_dsl._kernel.terms import Constant, Definition, Program, Term
from pe_dsl._kernel.types import BaseType, CarrierType, SeqType, TupleType, Type
from pe_dsl._shapes import C_ZERO
from pe_dsl._support.errors import DepthError, PETypeError, describe, public
from pe_dsl._support.numerals import full_repr
from pe_dsl._support.source import is_library, is_running, user_site

_SCALARS = {
    ty.cls: ty
    for ty in (types.INT, types.BOOL, types.STR, types.FLOAT, types.UNIT, BaseType(bytes))
}
_LONGEST = 10**9  # the elements of a longer range would not fit in memory

_ASYNC = CO_COROUTINE | CO_ASYNC_GENERATOR


@public
def lit(value: object, type: Type | None = None) -> Term:
    """A Python value as a term. A tuple is a `TupleOf`; a list or range is a `SeqOf`.

    Tuples and lists may hold terms. Give `type` where the value does not show it.

    >>> from pe_dsl import INT, SeqOf
    >>> lit((1, ["a"])).type, lit([], SeqOf(INT)).type
    ((Int, Seq Str), Seq Int)
    """
    if type is None:
        return _shown(value, "the value of `lit`", any_class=True)
    return expect(value, as_type(type, "the type of `lit`"), "the value of `lit`")


def as_term(value: object, role: str) -> Term:
    """Converts `value` to a term, inferring its type from the value."""
    if isinstance(value, Term):
        scope.in_scope(value._free)
        return current(value)
    if type(value) not in _SCALARS and is_a_running_value(value):
        return gradual.literal(value)
    return _shown(value, role, any_class=False)


def is_a_running_value(value: object) -> bool:
    """True if a running program, or a coroutine that a run drives, has given a form this value.

    Such a value is taken as it is, unless it holds terms. For example, a list stays that list. In
    combinators it would become a sequence, which comes back as a tuple.
    """
    frame = sys._getframe(1)
    while frame.f_back is not None and is_library(frame.f_code) and not is_running(frame):
        frame = frame.f_back
    is_driven = requests.thread.is_driving and frame.f_code.co_flags & _ASYNC
    if not is_driven and (frame.f_code.co_name == "<lambda>" or not is_running(frame)):
        return False  # a lambda that is given to a form works on terms
    if isinstance(value, Term | Number | Type) or stands_for_term(value):
        return False
    items = value if type(value) in (list, tuple) else ()
    has_terms = any(isinstance(it, Term) and not it.type.is_computation for it in items)  # type: ignore[attr-defined]
    return not (has_terms or is_pythons_computation(value))


def current(term: Term) -> Term:
    """The up-to-date version of `term`. A program is retranslated if a name it uses is rebound."""
    term = term.body if is_a_bare_call(term) else term  # type: ignore[attr-defined]
    return term.author.term(*vars(term).get("_key", ())) if type(term) is Program else term


def is_a_bare_call(term: Term) -> bool:
    """Whether this is `f()` for a program with no parameters: a new node, which just wraps `f`."""
    return type(term) is Definition and type(term.body) is Program and term.name is term.body.name


def stands_for_term(value: object) -> bool:
    """True for a bound method that is a program, and for an object that wraps a term."""
    if type(value) is MethodType:
        return type(value.__func__) is Program
    return hasattr(type(value), "_as_term")


def _stood_for(value: Any) -> Term:
    is_method = type(value) is MethodType
    term: Term = value.__func__.author.bound(value.__self__) if is_method else value._as_term()
    return term


def expect(value: object, ty: Type, role: str) -> Term:
    """Converts `value` to a term of type `ty`, or raises an error that calls it `role`."""
    if isinstance(value, Term) or stands_for_term(value):
        term = fitted(as_term(value, role), ty)
    elif (
        type(value) is range
        and value[_LONGEST:]
        and ty != SeqType(types.INT)
        and type(ty) is SeqType
    ):
        raise PETypeError._at(
            f"{role} is a range of over {_LONGEST:,} elements, which must be converted one by one",
            "Give a shorter one, or take it at the type `SeqOf(INT)`.",
        )
    elif (literal := _literal(value, ty)) is not None:
        return literal
    elif isinstance(ty, SeqType) and isinstance(value, Sequence):
        term = _build([expect(item, ty.element, role) for item in value], ty)
    elif isinstance(ty, SeqType) and isinstance(value, Iterable):
        raise _no_sequence(value, role)
    elif isinstance(ty, TupleType) and _has_length(value, len(ty.items)):
        term = _build([expect(v, t, role) for v, t in zip(value, ty.items, strict=True)], ty)
    elif isinstance(ty, CarrierType):
        _refuse_hidden_terms(value, role)
        term = rules.constant(Primitive(full_repr(value), 0, _CarrierValue(value), user_site()), ty)
    else:
        if isinstance(ty, BaseType):
            _refuse_hidden_terms(value, role)
        term = as_term(value, role)
    rules.require_type(term, ty, role)
    return term


def fitted(term: Term, ty: Type) -> Term:
    """Adapts `term` to the type `ty` if an implicit conversion applies, or returns it as it is.

    There are three implicit conversions:

    - A term that never returns, of type ∀X̲. X̲, is applied to `ty` if that is a computation type.
    - If either type comes from a Python annotation, the term is `coerced` as Python would allow.
    - A special number or string, such as a numpy float, is `widened` to the plain class.
    """
    if term.type is ty or term.type == ty:
        return term
    if ty.is_computation and term.type == C_ZERO:
        return rules.specialise(term, ty)
    found = coerced(term, ty) if is_gradual(term.type) or is_gradual(ty) else None
    if found is not None:
        return found
    return widened(term) if _plain_type(term.type) == ty else term


def widened(term: Term) -> Term:
    """Converts a term of a special number or string class to the plain type.

    For example, a term of type `np.float64` becomes a `Float`. Any other term is unchanged.
    """
    ty = _plain_type(term.type)
    if ty is term.type:
        return term
    if isinstance(term, Constant) and isinstance(term.meaning, Literal):
        return rules.constant(Literal(to_plain(term.meaning.value)), ty)
    return call(Builtin("plain", 1, "{f}({0})", to_plain), ty, term)


def _plain_type(ty: Type) -> Type:
    if type(ty) is not BaseType or ty.cls in _SCALARS or (cls := plain_class(ty.cls)) is ty.cls:
        return ty
    return _SCALARS.get(cls) or BaseType(cls)


def _shared_type(shown: Type, values: Iterable[object]) -> Type:
    """The type for a group of values, given the type `shown` by one of them.

    A special class such as `np.float64` is kept only if all the values have it.
    """
    if type(shown) is not BaseType or shown.cls in _SCALARS:
        return shown
    have_it = [v.type == shown if isinstance(v, Term) else isinstance(v, shown.cls) for v in values]
    return shown if all(have_it) else _plain_type(shown)


def as_sequence(value: object, role: str) -> tuple[Term, Type]:
    """Converts `value` to a term of a sequence type. Returns the term and its element type."""
    if type(value) is range and value[MOST_OPTIONS:]:
        value = LongRange(value)
    if not isinstance(value, Term | list | tuple | range | LongRange | str):
        if isinstance(value, Sequence) and is_a_running_value(value):
            return as_sequence(tuple(value), role)
        raise _no_sequence(value, role)
    if isinstance(value, list | tuple) and is_a_running_value(value):
        classes = {*map(type, value)}
        element = _SCALARS.get(classes.pop(), types.DYNAMIC) if len(classes) == 1 else types.DYNAMIC
        return rules.constant(Literal(tuple(value)), SeqType(element)), element
    convert = as_term if isinstance(value, Term) else partial(_shown, any_class=False)
    term = convert(list(value) if isinstance(value, tuple | str) else value, role)
    if types.is_as_is(term.type):
        term = elements(term)
    if not isinstance(term.type, SeqType):
        raise PETypeError._at(f"{role} must be a sequence, but has type `{term.type}`")
    return term, term.type.element


def as_alike(left: object, right: object, role: str) -> tuple[Term, Term]:
    """Converts two values that should have one type, such as the branches of `if_`.

    The value whose type is clearer decides, and the other is converted to that type.
    """
    if _vagueness(right) < _vagueness(left):
        second = as_term(right, role)
        second = fitted(second, _shared_type(second.type, [left]))
        return expect(left, second.type, role), second
    first = as_term(left, role)
    first = fitted(first, _shared_type(first.type, [right]))
    if not isinstance(right, Term):
        return first, expect(right, first.type, role)
    return first, fitted(as_term(right, role), first.type)


def call(builtin: Builtin, result: Type, *arguments: Term) -> Term:
    """Applies `builtin` to `arguments`, giving it their types and this `result` type."""
    term = rules.constant(builtin, types.arrows([a.type for a in arguments], result))
    for argument in arguments:
        term = rules.apply(term, argument)
    return term


class _CarrierValue:
    """A function that returns a fixed value. Unlike a lambda, it can be pickled."""

    def __init__(self, value: object) -> None:
        self.value = value

    def __call__(self) -> object:
        return self.value


def _shown(value: object, role: str, any_class: bool) -> Term:
    try:
        return _infer(value, role, any_class)
    except RecursionError:
        if not isinstance(value, tuple | list):
            raise
    raise DepthError._at(
        f"{role} is a `{type(value).__name__}` that contains itself, or is nested too deeply",
        "To hold it as one opaque value, write `lit(value, Base(object))`.",
    )


def _vagueness(value: object) -> int:
    """Ranks how little a value says about its type. The lowest rank decides a shared type.

    For example, `1` is vaguer than `2.5`, since it could be an `Int` or a `Float`.
    """
    if isinstance(value, Term):
        return 3 if value.type == C_ZERO else 0
    if type(value) is list:
        return 1 if value else 2
    return 2 if plain_class(type(value)) is int else 1


def _infer(value: object, role: str, any_class: bool) -> Term:
    if isinstance(value, Term):
        return as_term(value, role)
    if type(value) in _SCALARS:
        return rules.constant(Literal(value), _SCALARS[type(value)])
    if stands_for_term(value):
        return _stood_for(value)
    if isinstance(value, range | LongRange):
        return expect(value, SeqType(types.INT), role)
    if type(value) is tuple:
        items = [_infer(item, role, any_class) for item in value]
        return _build(items, TupleType(tuple(item.type for item in items)))
    if type(value) is list:
        if not value:
            raise PETypeError._at(
                f"{role} is an empty sequence, whose element type cannot be seen",
                "Give the type, as in `lit([], SeqOf(INT))`.",
            )
        sample = min(value, key=_vagueness)
        shown = _SCALARS.get(type(sample)) or _infer(sample, role, any_class).type
        return expect(value, SeqType(_shared_type(shown, value)), f"each item of {role}")
    if isinstance(value, Type | type):
        cure = "A type is an argument only in square brackets, as in `t[INT]`."
    elif isinstance(value, GeneratorType):
        cure = "Put `@do` on a function that uses `yield from`; write a sequence as a list."
    elif isinstance(value, CoroutineType) and _has_variables(value):
        value.close()
        cure = (
            "An ordinary coroutine cannot take a term's variable as its argument. Put `@program` "
            f"on `{value.__name__}`, or give the function itself in place of the lambda."
        )
    elif not any_class and is_pythons_computation(value):
        return gradual.awaited_as_given(gradual.literal(value))
    elif isinstance(value, FunctionType):
        cure = "Make a function a term with `@program`, `lam`, `@do` or `prim`."
    elif any_class or isinstance(value, Number | enum.Enum) or plain_class(type(value)) in _SCALARS:
        _refuse_hidden_terms(value, role)
        return rules.constant(Literal(value), BaseType(type(value)))
    else:
        cure = "To use any Python object as a constant, wrap it in `lit`."
    raise PETypeError._at(f"{role} must be a term, but got {describe(value)}", cure)


def _has_variables(coroutine: CoroutineType[Any, Any, Any]) -> bool:
    return coroutine.cr_frame is not None and hides_variable(
        [*coroutine.cr_frame.f_locals.values()]
    )


def _no_sequence(value: object, role: str) -> PETypeError:
    if not isinstance(value, Iterable):
        cure = "Give a list, a range, or a term of a type `SeqOf(A)`."
    elif isinstance(value, Sized):
        cure = "Write `list(…)` around it."
    else:
        cure = (
            "A sequence is finite, and this may never end: take its first `n` elements with "
            "`list(itertools.islice(items, n))`. If it does end, `[*items]` takes them all."
        )
    return PETypeError._at(f"{role} must be a sequence, but got {describe(value)}", cure)


def _has_length(value: object, length: int) -> TypeGuard[Sequence[object]]:
    return isinstance(value, tuple | list) and len(value) == length


def _refuse_hidden_terms(value: object, role: str) -> None:
    if hides_term(value):
        raise PETypeError._at(
            f"{role} is a `{type(value).__name__}` with a term inside, which would never run",
            "Use a tuple or a list, or build the object with a `prim`.",
        )


def _literal(value: object, ty: Type) -> Term | None:
    """Makes one constant of `value` if it is plain data of type `ty`, with no term inside."""
    try:
        data = admit(value, ty)
    except Mismatch:
        return None
    leaf = ty.element if isinstance(ty, SeqType) else ty
    if not (isinstance(leaf, BaseType) and leaf.cls in _SCALARS) and hides_term(data):
        return None
    return rules.constant(Literal(data), ty)


def _build(items: list[Term], ty: Type) -> Term:
    """Makes a tuple or a sequence of terms, as one constant if they are all literals."""
    values: list[object] = []
    for item in items:
        rules.require_no_stoup(item, "in a tuple or a sequence", "data may be dropped or copied")
        if isinstance(item, Constant) and isinstance(item.meaning, Literal):
            values.append(item.meaning.value)
    if len(values) == len(items):
        return rules.constant(Literal(tuple(values)), ty)
    template = tuple_template(len(items))
    return call(
        Builtin("tuple" if isinstance(ty, TupleType) else "seq", len(items), template), ty, *items
    )
