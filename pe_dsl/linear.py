"""Section 8: second-order intuitionistic linear type theory, for commutative monads.

    A̲ ::= X̲ | A̲ ⊸ B̲ | A → B̲ | ∀X̲. A̲

In a commutative monad, swapping two independent effects never changes the result. The homomorphisms
between two algebras then form an algebra themselves. So this module's `Lin` is a computation type,
and its `llam` may be nested to bind several linear variables. A term that uses either runs only
under a monad that declares `commutative = True`.
"""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl._forms.calculus.binders import abstraction
from pe_dsl._forms.calculus.bodies import as_body, term_variable
from pe_dsl._forms.calculus.literals import as_term
from pe_dsl._forms.calculus.types import as_type, type_former
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.terms import Term, TermVariable, Usage
from pe_dsl._kernel.types import Bound, Free, Lolli, Quantified, Type, TypeVariable
from pe_dsl._support.errors import PETypeError, public
from pe_dsl._support.source import HERE
from pe_dsl.encodings._premises import as_computation

__all__ = ["Lin", "Tensor", "Unit", "let_tensor", "let_unit", "llam", "tensor", "unit"]

_ANSWER = Bound(0, computation=True)


def _lolli(domain: Type, codomain: Type) -> Type:
    return Lolli(domain, codomain, commutative=True)


@type_former
def Lin(domain: Type, codomain: Type) -> Type:
    """A̲ ⊸ B̲, as a computation type: the functions that use their argument exactly once.

    >>> from pe_dsl import INT, Bang
    >>> Lin(Bang(INT), Lin(Bang(INT), Bang(INT))).is_computation
    True
    """
    return _lolli(
        as_type(domain, "the domain of `Lin`"), as_type(codomain, "the codomain of `Lin`")
    )


@public
def llam(type: Type, body: Callable[[Term], object]) -> Term:
    """λ°x:A̲. t, a function whose body uses x exactly once.

    Unlike with `pe_dsl.llam`, x need not be run first, and the body may use other linear variables.

    >>> from pe_dsl import INT, Bang, let, ret, run
    >>> M = Bang(INT)
    >>> minus = llam(M, lambda m: llam(M, lambda n: let(n, lambda y: let(m, lambda x: ret(x - y)))))
    >>> run(minus(ret(5), ret(3)))
    2
    """
    domain = as_type(type, "the first argument of `llam`")
    return abstraction(domain, body, "llam", Usage.COMMUTATIVE)


@type_former
def Tensor(left: Type, right: Type) -> Type:
    """A̲ ⊗ B̲ = ∀X̲. (A̲ ⊸ B̲ ⊸ X̲) ⊸ X̲: two computations, both of which must be used.

    >>> from pe_dsl import INT, Bang, CForall
    >>> M = Bang(INT)
    >>> Tensor(M, M) == CForall(lambda X: Lin(Lin(M, Lin(M, X)), X))
    True
    """
    role = "each factor of `Tensor`"
    for factor in left, right:
        types.require_computation(as_type(factor, role), role)
    return Quantified(True, _lolli(_lolli(left, _lolli(right, _ANSWER)), _ANSWER), "X")


@public
def tensor(left: Term, right: Term) -> Term:
    """s ⊗ t = ΛX̲. λ°k. k(s)(t). Each linear variable must be used in exactly one of s and t.

    >>> from pe_dsl import INT, STR, Bang, ret
    >>> tensor(ret(1), ret("a")).type == Tensor(Bang(INT), Bang(STR))
    True
    """
    role = "each argument of `tensor`"
    first, second = as_computation(left, role), as_computation(right, role)
    answer = TypeVariable("X", HERE, computation=True)
    consumer = _lolli(first.type, _lolli(second.type, Free(answer)))
    rest = TermVariable("k", HERE, consumer, Usage.COMMUTATIVE)
    body = rules.apply(rules.apply(rules.use(rest), first), second)
    return rules.generalise(answer, rules.abstract(rest, body))


@public
def let_tensor(pair: Term, body: Callable[[Term, Term], object]) -> Term:
    """let x ⊗ y = t in u = t(C̲)(λ°x. λ°y. u), where u uses each of x and y exactly once.

    >>> from pe_dsl import let, ret, run
    >>> run(let_tensor(tensor(ret(1), ret(2)), lambda m, n: let(m, lambda _: n)))
    2
    """
    term = as_term(pair, "the first argument of `let_tensor`")
    left, right = _factors(term.type)
    function = as_body(body, [left, right], "let_tensor", "the body of `let_tensor`")
    with (
        term_variable(function, left, Usage.COMMUTATIVE) as x,
        term_variable(function, right, Usage.COMMUTATIVE, position=1) as y,
    ):
        rest = as_computation(function(rules.use(x), rules.use(y)), "the body of `let_tensor`")
        consumer = rules.abstract(x, rules.abstract(y, rest))
    return rules.apply(rules.specialise(term, rest.type), consumer)


Unit: Type = Quantified(True, _lolli(_ANSWER, _ANSWER), "X")
"""I = ∀X̲. X̲ ⊸ X̲, the unit of ⊗. It is isomorphic to `Bang(UNIT)`."""


def _identity() -> Term:
    answer = TypeVariable("X", HERE, computation=True)
    return rules.generalise(answer, llam(Free(answer), lambda x: x))


unit: Term = _identity()
"""∗ = ΛX̲. λ°x. x, of type `Unit`."""


@public
def let_unit(first: Term, rest: Term) -> Term:
    """let ∗ = t in u = t(C̲)(u): use up `first`, of type `Unit`, and go on as `rest`.

    >>> from pe_dsl import ret, run
    >>> run(let_unit(unit, ret(1)))
    1
    """
    role = "the first argument of `let_unit`"
    term = as_term(first, role)
    rules.require_type(term, Unit, role)
    body = as_computation(rest, "the second argument of `let_unit`")
    return rules.apply(rules.specialise(term, body.type), body)


def _factors(ty: Type) -> tuple[Type, Type]:
    match ty:
        case Quantified(True, Lolli(Lolli(left, Lolli(right)))) if not (
            left._loose or right._loose
        ) and ty == Tensor(left, right):
            return left, right
    raise PETypeError._at(
        f"the first argument of `let_tensor` must have a type `A ⊗ B`, but has type `{ty}`",
        "A term of such a type is made by `tensor(a, b)`.",
    )
