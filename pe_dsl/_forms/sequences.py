"""Functions on sequences and strings, for which Python's own cannot return a term."""

from __future__ import annotations

import functools
from collections.abc import Callable

from pe_dsl._errors import PETypeError, public
from pe_dsl._forms.bang import as_statement, let, ret
from pe_dsl._forms.binders import Lam, app, argument, curried, if_, lam
from pe_dsl._forms.bodies import as_body
from pe_dsl._forms.do import block
from pe_dsl._forms.literals import as_sequence, as_term, call, expect
from pe_dsl._forms.operators import binary, compare, subscript
from pe_dsl._forms.recursion import fix
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.constants import Builtin
from pe_dsl._kernel.data import is_data
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import BOOL, INT, STR, UNIT, Arrow, SeqType, Type
from pe_dsl._source import user_site

_MANY_TIMES = "it would run once for each element"


def _elements(value: object, role: str) -> tuple[Term, Type]:
    """A sequence, or a string as the sequence of its characters."""
    if isinstance(value, str) or (isinstance(value, Term) and value.type == STR):
        characters = Builtin("characters", 1, "tuple({0})")
        return call(characters, SeqType(STR), as_term(value, role)), STR
    return as_sequence(value, role)


def _function(body: object, domain: Type, form: str, finish: Callable[[object], Term]) -> Term:
    """A Python lambda or a function term, as a function term on `domain`."""
    inner = as_body(body, [domain], form, f"the body of `{form}`")
    function = curried([domain], inner, form, finish)
    rules.require_no_stoup(function, f"in the body of `{form}`", _MANY_TIMES)
    return function


@public
def length(sequence: object) -> Term:
    """The length of a sequence or a string.

    >>> from pe_dsl import run
    >>> run(length([7, 8]))
    2
    """
    if isinstance(sequence, Term) and sequence.type == STR:
        term = sequence
    else:
        term, _ = _elements(sequence, "the argument of `length`")
    return call(Builtin("length", 1, "len({0})"), INT, term)


@public
def contains(sequence: object, item: object) -> Term:
    """`item in sequence`, for a sequence of data or a string.

    >>> from pe_dsl import run
    >>> run(contains([1, 2], 2)), run(contains("spam", "pa"))
    (True, True)
    """
    element: Type
    if isinstance(sequence, str) or (isinstance(sequence, Term) and sequence.type == STR):
        term, element = as_term(sequence, "the string"), STR
    else:
        term, element = as_sequence(sequence, "the first argument of `contains`")
    _require_data(element, "contains")
    needle = expect(item, element, "the item of `contains`")
    return call(Builtin("contains", 2, "{1} in {0}"), BOOL, term, needle)


@public
def to_str(value: object) -> Term:
    """`str(value)`, for data.

    >>> from pe_dsl import run
    >>> run("n = " + to_str(3))
    'n = 3'
    """
    term = as_term(value, "the argument of `to_str`")
    _require_data(term.type, "to_str")
    return call(Builtin("to_str", 1, "str({0})"), STR, term)


def _require_data(ty: Type, form: str) -> None:
    if not is_data(ty):
        raise PETypeError._at(
            f"`{form}` works on base types, sequences and tuples, but got `{ty}`",
            "Nothing can look inside a function, a computation or a value of a type variable.",
        )


@public
def range_(start: object, stop: object = None, step: object = 1) -> Term:
    """Python's `range`, on terms.

    >>> from pe_dsl import run
    >>> run(range_(3)), run(range_(5, 0, -2))
    ((0, 1, 2), (5, 3, 1))
    """
    bounds = (0, start, step) if stop is None else (start, stop, step)
    builtin = Builtin("range", 3, "tuple(range({0}, {1}, {2}))", None, user_site())
    return call(builtin, SeqType(INT), *[expect(b, INT, "each bound of `range_`") for b in bounds])


@public
def map_(sequence: object, body: Callable[[Term], object]) -> Term:
    """The sequence of `body(x)` for each element `x`.

    >>> from pe_dsl import run
    >>> run(map_([1, 2], lambda x: x * 10))
    (10, 20)
    """
    term, element = _elements(sequence, "the first argument of `map_`")
    function = _function(body, element, "map_", lambda v: as_term(v, "the body of `map_`"))
    result = SeqType(rules.function_type(function).codomain)
    return call(Builtin("map", 2), result, term, function)


@public
def fold(sequence: object, initial: object, step: Callable[[Term, Term], object]) -> Term:
    """A left fold: `step(…step(step(initial, x₀), x₁)…, xₙ)`.

    >>> from pe_dsl import run
    >>> run(fold([1, 2, 3], 0, lambda total, x: total * 10 + x))
    123
    """
    term, element = _elements(sequence, "the first argument of `fold`")
    start = as_term(initial, "the initial value of `fold`")
    rules.require_no_stoup(start, "as the initial value of `fold`", "the step may drop or copy it")
    ty = start.type
    if isinstance(step, Term):
        function = expect(step, types.arrows([ty, element], ty), "the step of `fold`")
    else:
        role = "the result of the step of `fold`"
        function = curried([ty, element], step, "fold", lambda v: argument(v, ty, role))
    rules.require_no_stoup(function, "in the step of `fold`", _MANY_TIMES)
    return call(Builtin("fold", 3), ty, term, start, function)


@public
def for_each(sequence: object, body: Callable[[Term], object]) -> Term:
    """Run the computation `body(x)` for each element, in order. `body` may be a `do` block.

    >>> for_each([1, 2], lambda x: ret(x)).type
    !Unit
    """
    term, element = _elements(sequence, "the first argument of `for_each`")

    def finish(value: object) -> Term:
        return as_statement(value, "the body of `for_each`")[0]

    def statements(outcome: object) -> Term:
        return block(outcome, lambda v: finish(v) if v is outcome else ret(v))

    action = _function(body, element, "for_each", statements)
    result = types.unbang(rules.function_type(action).codomain)
    assert result is not None
    return app(rules.specialise(rules.specialise(_for_each(), element), result), term, action)


@functools.cache
def _for_each() -> Term:
    """for_each : ∀A. ∀B. Seq A → (A → !B) → !Unit, a loop over the indices."""

    def loop(xs: Term, action: Term) -> Term:
        def step(go: Term, i: Term) -> Term:
            rest = let(action(subscript(xs, i)), lambda _: go(binary("+", i, 1)))
            return if_(compare("<", i, length(xs)), rest, ret(None))

        return fix(Arrow(INT, types.bang(UNIT)), lambda go: lam(INT, lambda i: step(go, i)))(0)

    def at(a: Type, b: Type) -> Term:
        return curried([SeqType(a), Arrow(a, types.bang(b))], loop, "for_each", lambda t: t)

    return rules.define("for_each", Lam(lambda A: Lam(lambda B: at(A, B))))
