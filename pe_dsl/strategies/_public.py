"""The strategies, as users call them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from types import FunctionType
from typing import Any, TypeVar

from hypothesis import reject
from hypothesis import strategies as st

from pe_dsl._forms.calculus.types import as_type
from pe_dsl._interpreter.engine import interpret
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type, require_computation
from pe_dsl._models.limits import require_count
from pe_dsl._models.meanings import as_monad
from pe_dsl._models.protocols import Monad
from pe_dsl._support.errors import PETypeError, StoupError, describe, public
from pe_dsl.strategies._choices import Choices, DeadEnd, Drawn
from pe_dsl.strategies._context import TypingContext
from pe_dsl.strategies._data import data_value
from pe_dsl.strategies._handlers import HandlingTerms, handleable
from pe_dsl.strategies._listing import finite
from pe_dsl.strategies._terms import TermGoal, Terms
from pe_dsl.strategies._types import Types

T = TypeVar("T")

_TYPE_SIZE = 4


@st.composite
def _built(draw: st.DrawFn, build: Callable[[Choices], T]) -> T:
    """The strategy that calls `build`, and discards an example on which it is stuck."""
    try:
        return build(Drawn(draw))
    except DeadEnd:
        reject()


def as_terms(using: Iterable[Term], name: str) -> list[Term]:
    """The terms that a user lists under the parameter `name`."""
    if isinstance(using, Term) or not isinstance(using, Iterable):
        got = "a single term" if isinstance(using, Term) else describe(using)
        raise PETypeError._at(f"`{name}` must be a list of terms, but got {got}")
    listed = finite(using, f"`{name}`")
    for term in listed:
        if not isinstance(term, Term):
            raise PETypeError._at(
                f"each item of `{name}` must be a term, but got {describe(term)}",
                "List what `operation` returned, or a call of it, as in `[log, flip(0.5)]`.",
            )
        if term._stoup:
            raise StoupError._at(
                f"linear variable `{term._stoup[0].name}` is listed in `{name}`",
                "Those terms may be dropped or repeated. Give it as `stoup=`.",
            )
    return listed


@public
def types(
    *, computation: bool | None = None, inhabited: bool = True, size: int = _TYPE_SIZE
) -> st.SearchStrategy[Type]:
    """Closed types: of either kind, or only those that are or are not `computation` types.

    Each has terms, unless `inhabited=False` lets in types such as `∀X. X`.

    >>> from hypothesis import find
    >>> find(types(computation=True), lambda ty: True)
    !Int
    """
    require_count(size, "size")

    def build(choose: Choices) -> Type:
        make = Types(choose, inhabited)
        kind = make.any if computation is None else make.computation if computation else make.value
        return kind((), size)

    return _built(build)


@public
def terms(
    type: Type | None = None,
    *,
    using: Iterable[Term] = (),
    stoup: Term | None = None,
    size: int = 12,
    recursion: bool = True,
    handlers: bool = False,
) -> st.SearchStrategy[Term]:
    """Well-typed terms of `type`, or of any type. They always finish, and never raise.

    They draw on the terms in `using`: operations, constants, and variables that are in scope.
    `stoup` is a linear variable, which each term then runs first and exactly once.
    `size` is roughly the number of rules applied; `recursion=False` leaves `fix` out.
    With `handlers=True` they also handle the operations in `using`.

    >>> from hypothesis import find
    >>> from pe_dsl import INT, Bang, operation
    >>> tick = operation("tick", returns=INT)
    >>> find(terms(Bang(INT), using=[tick]), lambda term: term.operations).operations
    frozenset({'tick'})
    """
    context = TypingContext.of(as_terms(using, "using"))
    require_count(size, "size")
    if type is not None:
        type = as_type(type, "the type of `terms`")
    if stoup is not None:
        if not isinstance(stoup, Term) or not stoup._stoup:
            got = "another term" if isinstance(stoup, Term) else describe(stoup)
            raise StoupError._at(f"`stoup` must be the variable of an `llam`, but got {got}")
        if type is not None:
            require_computation(type, "a term with a stoup")

    handled = handleable(context) if handlers else []

    def build(choose: Choices) -> Term:
        make = HandlingTerms(choose, recursion, handled) if handlers else Terms(choose, recursion)
        if type is not None:
            ty = type
        elif stoup is not None:
            ty = make.types.linear_image(stoup.type, context.atoms, _TYPE_SIZE)
        else:
            ty = make.types.any(context.atoms, _TYPE_SIZE)
        return make.term(TermGoal(ty, context, size, stoup))

    return _built(build)


class Shown:
    """A Python function that prints as the term that it came from."""

    def __init__(self, function: Callable[..., Any], term: Term) -> None:
        self.function = function
        self.term = term

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def __repr__(self) -> str:
        return repr(self.term)


@public
def values(
    type: Type, monad: Monad | None = None, *, using: Iterable[Term] = ()
) -> st.SearchStrategy[Any]:
    """Python values of a closed type, as `run` takes and gives them.

    Data is mostly small, so that equal values occur. A function or a computation is the meaning in
    `monad` of a term over `using`.

    >>> from hypothesis import find
    >>> from pe_dsl import INT, SeqOf
    >>> find(values(SeqOf(INT)), lambda xs: len(set(xs)) == 2)
    (0, 1)
    """
    type = as_type(type, "the type of `values`")
    model, context = as_monad(monad), TypingContext.of(as_terms(using, "using"))

    def value(choose: Choices, ty: Type) -> object:
        term = Terms(choose).term(TermGoal(ty, context, 6))
        meaning = interpret(term, model)
        return Shown(meaning, term) if isinstance(meaning, FunctionType) else meaning

    return _built(lambda choose: data_value(choose, type, lambda part: value(choose, part)))
