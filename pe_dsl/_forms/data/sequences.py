"""Functions on sequences and strings, for which Python's own cannot return a term."""

from __future__ import annotations

import functools
from collections.abc import Callable
from types import GeneratorType

from pe_dsl._forms.calculus.bang import as_statement, let, ret
from pe_dsl._forms.calculus.binders import Lam, app, argument, curried, if_, lam
from pe_dsl._forms.calculus.bodies import as_body
from pe_dsl._forms.calculus.literals import as_sequence, as_term, call, expect, fitted, widened
from pe_dsl._forms.data.logs import empty_log, entries, extended
from pe_dsl._forms.data.operators import binary, compare, subscript
from pe_dsl._forms.decorators.do import block
from pe_dsl._forms.decorators.recursion import fix
from pe_dsl._forms.diagnostics.dropped_computations import RETURNED, Watch
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.constants import Builtin
from pe_dsl._kernel.data import is_data
from pe_dsl._kernel.ranges import as_elements
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import BOOL, INT, STR, UNIT, Arrow, SeqType, Type
from pe_dsl._shapes import C_ZERO
from pe_dsl._support.errors import PETypeError, public
from pe_dsl._support.source import user_frame, user_site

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
    builtin = Builtin("range", 3, "{f}(range({0}, {1}, {2}))", as_elements, user_site())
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

    If the step gives a computation of the next value, or is a `do` block, so is the whole.

    >>> from pe_dsl import run
    >>> run(fold([1, 2, 3], 0, lambda total, x: total * 10 + x))
    123
    """
    term, element = _elements(sequence, "the first argument of `fold`")
    start = as_term(initial, "the initial value of `fold`")
    rules.require_no_stoup(start, "as the initial value of `fold`", "the step may drop or copy it")
    try:
        return _fold(term, element, start, step)
    except PETypeError:  # a kind of float starts a total of floats, unless the step keeps the kind
        if (plain := widened(start)) is start:
            raise
    return _fold(term, element, plain, step)


def _fold(term: Term, element: Type, start: Term, step: object) -> Term:
    ty = start.type
    role = "the result of the step of `fold`"

    def finish(value: object) -> Term:
        if isinstance(value, GeneratorType):
            return block(value, lambda last: ret(argument(last, ty, role)))
        is_other = isinstance(value, Term) and fitted(value, ty).type != ty
        has_effects = is_other and as_term(value, role).type in (types.bang(ty), C_ZERO)
        return argument(value, types.bang(ty) if has_effects else ty, role)

    if isinstance(step, Term) and step.type == types.arrows([ty, element], ty):
        function = step
    else:
        function = curried(
            [ty, element],
            as_body(step, [ty, element], "fold", "the step of `fold`"),
            "fold",
            finish,
        )
    rules.require_no_stoup(function, "in the step of `fold`", _MANY_TIMES)
    if types.signature(function.type, 2)[1] == ty:
        return call(Builtin("fold", 3), ty, term, start, function)
    return app(effectful_fold()[element, ty], term, start, function)


@public
def for_each(sequence: object, body: Callable[[Term], object]) -> Term:
    """Run the computation `body(x)` for each element, in order. `body` may be a `do` block.

    >>> for_each([1, 2], lambda x: ret(x)).type
    !Unit
    """
    return _each(sequence, body, _for_each(), "for_each")


@public
def traverse(sequence: object, body: Callable[[Term], object]) -> Term:
    """As `for_each`, but it gives the sequence of the results.

    >>> from pe_dsl import run
    >>> run(traverse([1, 2], lambda x: ret(x * 10)))
    (10, 20)
    """
    return _each(sequence, body, _traverse(), "traverse")


def _each(sequence: object, body: object, definition: Term, form: str) -> Term:
    term, element = _elements(sequence, f"the first argument of `{form}`")

    def finish(value: object) -> Term:
        return as_statement(value, f"the body of `{form}`")[0]

    def statements(outcome: object) -> Term:
        return block(outcome, lambda v: finish(v) if v is outcome else ret(v))

    action = _function(body, element, form, statements)
    result = types.unbang(rules.function_type(action).codomain)
    assert result is not None
    if definition is _for_each() and types.unbang(result) is not None:
        with Watch() as watch:
            watch.report(user_site(), user_frame().f_globals, RETURNED)
    return app(definition[element, result], term, action)


def is_loop(term: Term) -> bool:
    """Whether this is one of the definitions that run a function on each element."""
    return any(term is loop for loop in (_for_each(), effectful_fold(), _traverse()))


@functools.cache
def effectful_fold() -> Term:
    """fold_m : ∀A. ∀S. Seq A → S → (S → A → !S) → !S"""

    def loop(xs: Term, initial: Term, step: Term) -> Term:
        def next_(go: Term, i: Term, s: Term) -> Term:
            rest = let(step(s, subscript(xs, i)), lambda t: go(binary("+", i, 1), t))
            return if_(compare("<", i, length(xs)), rest, ret(s))

        ty = types.arrows([INT, initial.type], types.bang(initial.type))
        return fix(ty, lambda go: lambda i, s: next_(go, i, s))(0, initial)

    def at(a: Type, s: Type) -> Term:
        parameters = [SeqType(a), s, types.arrows([s, a], types.bang(s))]
        return curried(parameters, loop, "fold", lambda t: t)

    return rules.define("fold_m", Lam(lambda A: Lam(lambda S: at(A, S))))


@functools.cache
def _traverse() -> Term:
    """traverse : ∀A. ∀B. Seq A → (A → !B) → !Seq B"""

    def at(a: Type, b: Type) -> Term:
        def loop(xs: Term, action: Term) -> Term:
            def step(log: Term, x: Term) -> Term:
                return let(action(x), lambda y: ret(extended(log, y)))

            return let(fold(xs, empty_log(), step), lambda log: ret(entries(log, b)))

        return curried([SeqType(a), Arrow(a, types.bang(b))], loop, "traverse", lambda t: t)

    return rules.define("traverse", Lam(lambda A: Lam(lambda B: at(A, B))))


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
