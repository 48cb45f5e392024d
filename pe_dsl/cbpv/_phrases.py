"""The phrases of CBPV: values, computations and stacks.

Each phrase is built together with its PE translation and its printed form. So there is no separate
syntax tree, and no translation pass that would have to cope with deep or shared terms.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Generic, NoReturn, Protocol, Self, TypeVar, overload

from pe_dsl._kernel import rules
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type
from pe_dsl._support.errors import KindError, PETypeError, StoupError, public
from pe_dsl.cbpv._notation import APPLICATION, BINDER, PhraseText
from pe_dsl.cbpv._types import (
    B2,
    A,
    B,
    ComputationType,
    F,
    Fn,
    Formula,
    U,
    ValueType,
    describe_type,
)


class CBPVPhrase:
    """A piece of a program. Its value is not known yet, so Python may not test or compare it."""

    __slots__ = ("_notation", "_term")
    _notation: PhraseText
    _term: Term  # its translation

    @public
    def __init__(self, *_: object) -> None:
        raise PETypeError._at(
            f"`{type(self).__name__}` is not made directly",
            "Use `lit`, `lam` and the other combinators.",
        )

    @public
    def __bool__(self) -> NoReturn:
        raise self._unknown("is used as a Python condition", "Write `if_(condition, a, b)`.")

    @public
    def __eq__(self, other: object) -> NoReturn:
        raise self._unknown(
            "is compared by Python",
            "Write `compute(operator.eq, a, b, returns=BOOL)`. "
            "To compare programs, give their translations to `pe_dsl.equality`.",
        )

    @public
    def __format__(self, specification: str) -> str:
        """Prints a closed phrase. One with a free variable is refused.

        The user most likely wants the variable's value, and would silently get its name.
        """
        if self._term._free is not None or specification:
            raise self._unknown("is formatted as a string", "Write `compute(str, x, returns=STR)`.")
        return repr(self)

    @public
    def __str__(self) -> str:
        return format(self)

    if not TYPE_CHECKING:  # for mypy, there are simply no operators

        @public
        def _operator(self, *_):
            raise self._unknown(
                "is given to a Python operator", "Write `compute(operator.add, a, b, returns=INT)`."
            )

        __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __neg__ = _operator
        __truediv__ = __floordiv__ = __mod__ = __lt__ = __le__ = __gt__ = __ge__ = _operator

    def _unknown(self, what: str, cure: str) -> PETypeError:
        return PETypeError._at(f"`{self!r}` {what}", "It has no value until it is run.", cure)

    def __repr__(self) -> str:
        return str(self._notation)


Sort = TypeVar("Sort", bound=ValueType | ComputationType)


class _TypedPhrase(CBPVPhrase, Generic[Sort]):
    __slots__ = ("_type",)
    _type: Sort

    @classmethod
    def _make(cls, ty: Sort, term: Term, notation: PhraseText) -> Self:
        made = object.__new__(cls)
        made._type, made._term, made._notation = ty, term, notation
        return made

    @property
    def type(self) -> Sort:
        return self._type


class Value(_TypedPhrase[A]):
    """Γ ⊢ᵛ V : A, a value of type A. A value has no effect.

    >>> from pe_dsl.cbpv import lit, ret, thunk
    >>> thunk(ret(lit(1))).type
    U (F Int)
    """

    __slots__ = ()

    if not TYPE_CHECKING:  # for mypy, a value is simply not callable

        @public
        def __call__(self, *_):
            as_head(self, "what is applied to an argument")


class Computation(_TypedPhrase[B]):
    """Γ ⊢ᶜ M : B, a computation of type B. To apply one of type A → B, call it.

    >>> from pe_dsl.cbpv import INT, lam, lit, ret
    >>> lam(INT, lambda x: ret(x))(lit(1)).type
    F Int
    """

    __slots__ = ()

    @public
    def __call__(self: Computation[Fn[A, B2]], argument: Value[A]) -> Computation[B2]:
        """M : A → B  and  V : A  give  M V : B."""
        require_former(self, Fn, "what is applied to an argument", "A → B")
        require_type(as_value(argument, "the argument"), self.type.domain, "the argument")
        notation = PhraseText(APPLICATION, "{3} {4}", self._notation, argument._notation)
        term = rules.apply(self._term, argument._term)
        return Computation._make(self.type.codomain, term, notation)


class Stack(CBPVPhrase, Generic[B, B2]):
    """Γ | B ⊢ᵏ K : C, translated as a linear function. Calling it fills its hole.

    >>> from pe_dsl.cbpv import INT, F, Fn, lit, stack
    >>> push = stack(Fn(INT, F(INT)), lambda hole: hole(lit(1)))
    >>> push.domain, push.codomain
    (Int → F Int, F Int)
    """

    __slots__ = ("_codomain", "_domain")
    _codomain: B2
    _domain: B

    @classmethod
    def _make(cls, domain: B, codomain: B2, term: Term, notation: PhraseText) -> Self:
        made = object.__new__(cls)
        made._domain, made._codomain, made._term, made._notation = domain, codomain, term, notation
        return made

    @property
    def domain(self) -> B:
        return self._domain

    @property
    def codomain(self) -> B2:
        return self._codomain

    @public
    def __call__(self, computation: Computation[B]) -> Computation[B2]:
        """M : B  and  B ⊢ᵏ K : C  give  M • K : C."""
        role = "what fills the hole of a stack"
        require_type(as_head(computation, role), self.domain, role)
        notation = PhraseText(BINDER, "{3} • {4}", computation._notation, self._notation)
        term = rules.apply(self._term, computation._term)
        return Computation._make(self.codomain, term, notation)


@overload
def translate(phrase: ValueType | ComputationType) -> Type: ...
@overload
def translate(phrase: Value[Any] | Computation[Any] | Stack[Any, Any]) -> Term: ...
@public
def translate(phrase: object) -> Type | Term:
    """The PE type of a CBPV type, or the PE term of a value, a computation or a stack.

    >>> from pe_dsl import run
    >>> from pe_dsl.cbpv import INT, F, Fn, U, lit, ret
    >>> translate(Fn(U(F(INT)), F(INT)))
    !Int → !Int
    >>> run(translate(ret(lit(1))))
    1
    """
    if isinstance(phrase, ValueType | ComputationType):
        return phrase._translation
    if isinstance(phrase, Value | Computation | Stack):
        return phrase._term
    raise PETypeError._at(
        f"`translate` needs a type or a term of CBPV, but got {describe_phrase(phrase)}",
        "Build one with `pe_dsl.cbpv`, or from a source program with `by_value` or `by_name`.",
    )


# The checks below are the premises of Levy's rules. They are stricter than the kernel's rules and
# run first, so a user sees only errors in terms of CBPV.

_SORTS = "CBPV keeps values apart from computations: a value is, and a computation does."


class Typed(Protocol):
    @property
    def type(self) -> Formula: ...


def as_value(value: Value[A], role: str) -> Value[A]:
    if isinstance(value, Value):
        return value
    problem = f"{role} must be a value, but got {describe_phrase(value)}"
    if isinstance(value, Computation):
        raise KindError._at(problem, _SORTS, "Run it first with `to`, or suspend it with `thunk`.")
    raise PETypeError._at(problem, "`lit` makes a Python object a value of CBPV.")


def as_head(computation: Computation[B], role: str) -> Computation[B]:
    """Checks a computation in the position that runs first, where a stack's hole is allowed."""
    if isinstance(computation, Computation):
        return computation
    problem = f"{role} must be a computation, but got {describe_phrase(computation)}"
    if isinstance(computation, Value):
        cure = "Run the thunk with `force`." if isinstance(computation.type, U) else "Use `ret`."
        raise KindError._at(problem, _SORTS, cure)
    raise PETypeError._at(problem, "`ret(lit(x))` returns a Python object; `perform` runs a term.")


def as_computation(computation: Computation[B], role: str) -> Computation[B]:
    require_no_hole(as_head(computation, role)._term, role)
    return computation


def require_no_hole(term: Term, role: str) -> None:
    if term._stoup:
        raise misplaced_hole(f"the hole `{term._stoup[0].name}` of a stack is used in {role}")


def misplaced_hole(problem: str) -> StoupError:
    return StoupError._at(
        problem,
        "A stack runs its hole first and exactly once: by `to`, an application, `fst` or `snd`.",
        "To use a computation in any other way, take its thunk as the argument of a `lam`.",
    )


def require_type(term: Typed, expected: Formula, role: str) -> None:
    if term.type != expected:
        raise _mistyped(term, f"type `{expected}`", role)


def require_former(term: Typed, former: type[Formula], role: str, shape: str) -> None:
    if not isinstance(term.type, former):
        raise _mistyped(term, f"a type `{shape}`", role)


def _mistyped(term: Typed, wanted: str, role: str) -> PETypeError:
    advice = ["Nothing is converted: the types must be equal."]
    if isinstance(term.type, F):
        advice.append("To use what a computation returns, bind it with `to`.")
    elif isinstance(term.type, U):
        advice.append("To run a thunk, `force` it.")
    return PETypeError._at(f"{role} must have {wanted}, but has type `{term.type}`", *advice)


def describe_phrase(phrase: object) -> str:
    match phrase:
        case Value() | Computation():
            return f"a {type(phrase).__name__.lower()} of type `{phrase.type}`"
        case Stack():
            return f"a stack from `{phrase.domain}` to `{phrase.codomain}`"
        case CBPVPhrase():
            return "a source expression"
        case Term():
            return f"a PE term of type `{phrase.type}`"
    return describe_type(phrase)
