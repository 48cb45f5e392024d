"""Terms that the compiler substitutes for others. The kernel checks them like any term.

From here on, types only decide how values are held, so `ANY` may stand for any type.
"""

from __future__ import annotations

from pe_dsl._forms.calculus.bang import let, ret
from pe_dsl._forms.calculus.binders import CLam, Lam, if_, lam
from pe_dsl._forms.calculus.declarations import performing, prim
from pe_dsl._forms.calculus.types import Bang, Fn, Lin, SeqOf, TupleOf
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import CALL_CC, Axiom, Builtin
from pe_dsl._kernel.terms import If, Term, subterms
from pe_dsl._kernel.types import ANY, BOOL, UNIT, Type
from pe_dsl._models.meanings import jump_returned
from pe_dsl._shapes import C_ZERO

RETURN = lam(ANY, ret)

EXTEND = CLam(lambda X: lam(Bang(ANY), lambda m: lam(Fn(ANY, X), lambda f: let(m, lambda x: f(x)))))
DELAY = CLam(lambda X: lam(Fn(UNIT, X), lambda f: f(None)))

UNPAIR = Lam(
    lambda X: lam(TupleOf(ANY, ANY), lambda p: lam(Fn(ANY, ANY, X), lambda k: k(p[0], p[1])))
)


def _case(X: Type, s: Term) -> Term:
    return lam(Fn(ANY, X), lambda f: lam(Fn(ANY, X), lambda g: if_(s[0], f(s[1]), g(s[2]))))


CASE = Lam(lambda X: lam(TupleOf(BOOL, ANY, ANY), lambda s: _case(X, s)))
[TEST_OF_TAG] = [node for node in subterms(CASE) if isinstance(node, If)]


def _for_each(A: Type, B: Type) -> Term:
    return rules.constant(Builtin("for_each", 2), Fn(SeqOf(A), Fn(A, Bang(B)), Bang(UNIT)))


def _fold(A: Type, S: Type) -> Term:
    return rules.constant(Builtin("fold_m", 3), Fn(SeqOf(A), S, Fn(S, A, Bang(S)), Bang(S)))


FOR_EACH = Lam(lambda A: Lam(lambda B: _for_each(A, B)))
EFFECTFUL_FOLD = Lam(lambda A: Lam(lambda S: _fold(A, S)))

CONTROL = CLam(
    lambda X: lam(Fn(Lin(X, C_ZERO), C_ZERO), lambda f: rules.axiom(Axiom.CONTROL)[X](f))
)


def _pointwise(X: Type, f: Term, pick: Term) -> Term:
    return lam(Fn(X, C_ZERO), lambda throw: f(lambda element: throw(pick(element))))


def _control_at_bang(B: Type, f: Term) -> Term:
    """A computation runs where it is thrown, and only its result jumps."""
    call_cc = performing(CALL_CC, [Fn(Fn(B, Bang(ANY)), Bang(B))], B)
    absurd = prim(jump_returned, ANY, returns=C_ZERO)

    def throw(jump: Term, m: Term) -> Term:
        return let(let(m, lambda b: jump(b)), lambda result: absurd(result))

    return call_cc(lambda jump: f(lambda m: throw(jump, m))[Bang(B)])


POINTWISE = CLam(
    lambda X: lam(
        Fn(Fn(ANY, C_ZERO), C_ZERO),
        lambda f: lam(Fn(ANY, X), lambda pick: _pointwise(X, f, pick)),
    )
)
CONTROL_AT_BANG = Lam(
    lambda B: lam(Fn(Fn(Bang(B), C_ZERO), C_ZERO), lambda f: _control_at_bang(B, f))
)
SOME_BANG = Bang(ANY)

DICTIONARY = (EXTEND, DELAY, CONTROL)
"""An algebra at run time. It has the last member only in a program that uses `control`."""
