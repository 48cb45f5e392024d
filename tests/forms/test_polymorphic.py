import sys
from typing import Literal, TypeVar

import pytest

from pe_dsl import (
    INT,
    Bang,
    Bound,
    CBound,
    CForall,
    Computation,
    Do,
    Fn,
    Forall,
    KindError,
    Lin,
    PETypeError,
    ScopeError,
    Term,
    Type,
    lam,
    lit,
    llam,
    polymorphic,
    run,
)

A = TypeVar("A")
C = TypeVar("C", bound=Computation)
Quoted = TypeVar("Quoted", bound="Computation")
Number = TypeVar("Number", bound=int)
Either = TypeVar("Either", int, str)


def test_each_parameter_is_bound_at_the_kind_of_its_annotation():
    @polymorphic
    def constant(X: Type[A], Y: Type[C]):
        return lam(X, lambda _: llam(Y, lambda m: m))

    assert constant.type == Forall(lambda X: CForall(lambda Y: Fn(X, Lin(Y, Y))))
    with pytest.raises(KindError):
        constant[INT, INT]


def test_annotations_may_be_strings_and_only_those_of_parameters_are_read():
    @polymorphic
    def same(X: "Type[Quoted]") -> "OnlyForTheChecker":  # noqa: F821
        return llam(X, lambda m: m)

    assert same.type == CForall(lambda X: Lin(X, X))


@pytest.mark.skipif(sys.version_info < (3, 12), reason="the syntax is new in Python 3.12")
def test_type_parameters_may_be_declared_in_brackets():
    names = dict(globals())
    exec("def same[M: Computation](X: 'Type[M]'): return llam(X, lambda m: m)", names)
    assert polymorphic(names["same"]).type == CForall(lambda X: Lin(X, X))


def test_a_literal_may_be_the_body():
    @polymorphic
    def seven(X: Type[A]):
        return 7

    assert run(seven[INT]) == 7


def test_a_type_variable_does_not_outlive_the_definition():
    kept = []

    @polymorphic
    def keeping(X: Type[A]):
        kept.append(X)
        return lit(1)

    with pytest.raises(ScopeError, match="`X`"):
        Bang(kept[0])


@pytest.mark.parametrize(
    "annotation", [None, int, Type, Type[int], Term[A], Type[Number], Type[Either]]
)
def test_a_parameter_that_is_no_type_variable_is_refused(annotation):
    def body(X):
        return lit(1)

    body.__annotations__ = {} if annotation is None else {"X": annotation}
    with pytest.raises(PETypeError, match="`X` of `body` is not annotated as a type variable"):
        polymorphic(body)


def test_an_annotation_that_cannot_be_evaluated_is_refused():
    def body(X: "Type[Missing]"):  # noqa: F821
        return lit(1)

    with pytest.raises(PETypeError, match="cannot be evaluated: name 'Missing'"):
        polymorphic(body)


@pytest.mark.parametrize("body", [3, len, lambda: 1, lit(1)])
def test_anything_but_a_function_of_types_is_refused(body):
    with pytest.raises(PETypeError, match="needs a `def` with a parameter for each type"):
        polymorphic(body)


def test_annotations_evaluate():
    inner = Forall[CForall[Fn[Bound[Literal[1]], CBound[Literal[0]]]]]
    assert Do[Term[inner]].__args__[2] == Term[inner]
