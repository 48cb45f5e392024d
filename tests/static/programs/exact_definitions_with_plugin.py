"""A type of Figure 2 or 5 that is written out by hand is the library's own, for mypy too."""

from typing import Literal, TypeAlias, TypeVar, assert_type

from pe_dsl import (
    INT,
    STR,
    Bang,
    Bound,
    CBound,
    CForall,
    CLam,
    Computation,
    Fn,
    Forall,
    Lin,
    Term,
    Type,
    lam,
    linear,
    lit,
    llam,
    ret,
)
from pe_dsl.encodings import computation as c
from pe_dsl.encodings import value as v

C = TypeVar("C", bound=Computation)
D = TypeVar("D", bound=Computation)
X0: TypeAlias = Bound[Literal[0]]
X1: TypeAlias = Bound[Literal[1]]
X2: TypeAlias = Bound[Literal[2]]
C0: TypeAlias = CBound[Literal[0]]
Ints: TypeAlias = Bang[int]
Strs: TypeAlias = Bang[str]

M, N = Bang(INT), Bang(STR)


def figure_2_by_hand() -> None:
    assert_type(Forall(lambda X: Fn(Fn(INT, STR, X), X)), v.Product[int, str])
    assert_type(Forall(lambda X: Fn(Fn(INT, X), Fn(STR, X), X)), v.Sum[int, str])
    assert_type(Forall(lambda Y: Fn(Forall(lambda X: Fn(Bang(X), Y)), Y)), v.Exists[Bang[X0]])
    assert_type(Forall(lambda Y: Fn(CForall(lambda X: Fn(X, Y)), Y)), v.CExists[C0])
    assert_type(Forall(lambda X: Fn(Fn(v.Sum(INT, X), X), X)), v.Mu[v.Sum[int, X0]])
    assert_type(v.Exists(lambda X: v.Product(Fn(X, Bang(X)), X)), v.Nu[Bang[X0]])


def figure_5_by_hand() -> None:
    assert_type(CForall(lambda X: Fn(v.Sum(Lin(M, X), Lin(N, X)), X)), c.Product[Ints, Strs])
    assert_type(CForall(lambda X: Fn(Lin(M, X), Lin(N, X), X)), c.Sum[Ints, Strs])
    assert_type(CForall(lambda X: Fn(Fn(STR, Lin(M, X)), X)), c.Copower[str, Ints])
    assert_type(CForall(lambda Y: Fn(Forall(lambda X: Lin(Bang(X), Y)), Y)), c.Exists[Bang[X0]])
    assert_type(CForall(lambda Y: Fn(CForall(lambda X: Lin(X, Y)), Y)), c.CExists[C0])
    assert_type(CForall(lambda X: Fn(Lin(c.Sum(M, X), X), X)), c.Mu[c.Sum[Ints, C0]])
    assert_type(c.CExists(lambda X: c.Copower(Lin(X, Bang(X)), X)), c.Nu[Bang[C0]])


def the_tensor_by_hand() -> None:
    tensor = CForall(lambda X: linear.Lin(linear.Lin(M, linear.Lin(N, X)), X))
    assert_type(tensor, linear.Tensor[Ints, Strs])


def a_definition_may_stand_inside_a_definition() -> None:
    product = CForall(
        lambda X: Fn(Forall(lambda Y: Fn(Fn(Lin(M, X), Y), Fn(Lin(N, X), Y), Y)), X),
    )
    assert_type(product, c.Product[Ints, Strs])


def outer_variables_keep_their_binders() -> None:
    pairs = Forall(lambda A: Forall(lambda X: Fn(Fn(A, A, X), X)))
    assert_type(pairs, Forall[v.Product[X0, X0]])
    assert_type(pairs, Forall[Forall[Fn[Fn[X1, Fn[X1, X0]], X0]]])
    packages = Forall(lambda A: Forall(lambda Y: Fn(Forall(lambda X: Fn(Fn(X, A), Y)), Y)))
    assert_type(packages, Forall[v.Exists[Fn[X0, X1]]])
    assert_type(packages, Forall[Forall[Fn[Forall[Fn[Fn[X0, X2], X1]], X0]]])


def a_hand_written_sum_mixes_with_the_librarys() -> None:
    def Plus(A: Type[C], B: Type[D]) -> c.Sum[C, D]:
        return CForall(lambda X: Fn(Lin(A, X), Lin(B, X), X))

    left = CLam(lambda X: lam(Lin(M, X), lambda f: lam(Lin(N, X), lambda _: f(ret(1)))))
    assert_type(c.case(left, lambda m: m, lambda m: m[M](lambda _: ret(0))), Term[Ints])
    same = llam(Plus(M, N), lambda s: s)
    assert_type(same(c.inl(ret(1), N)), Term[c.Sum[Ints, Strs]])


def a_term_of_a_defined_type_takes_a_type_argument() -> None:
    assert_type(v.pair(1, "a")[STR], Term[Fn[Fn[int, Fn[str, str]], str]])
    assert_type(c.inl(ret(1), N)[M], Term[Fn[Lin[Ints, Ints], Fn[Lin[Strs, Ints], Ints]]])
    package = v.pack(ret(1), v.Exists(lambda X: Bang(X)))
    assert_type(package[STR], Term[Fn[Forall[Fn[Bang[X0], str]], str]])


def a_greatest_fixed_point_is_an_existential() -> None:
    Constant = v.Exists(lambda X: v.Product(Fn(X, STR), X))
    packed = v.pack(v.pair(lam(INT, lambda _: "a"), lit(1)), Constant)
    assert_type(v.observe(packed), Term[str])
    assert_type(v.unpack(packed, lambda X, p: v.fst(p)(v.snd(p))), Term[str])
    Delayed = c.CExists(lambda X: c.Copower(Lin(X, M), X))
    delayed = c.pack(c.attach(llam(M, lambda m: m), ret(1)), Delayed)
    assert_type(c.observe(delayed), Term[Ints])
    assert_type(c.unpack(delayed, lambda X, p: c.detach(p, lambda f, x: f(x))), Term[Ints])
