"""The checkers' verdicts are the library's: valid programs run, and wrong ones are refused."""

import inspect
import runpy
from types import UnionType
from typing import Union, get_args, get_origin

import pytest

from pe_dsl import Base, Bound, CBound, CForall, Forall, PEError, SeqOf, Term, TupleOf, Type
from pe_dsl.effects._outcomes import Ok, Outcome, Raised
from pe_dsl.encodings import computation, value
from tests.static.checkers import WITH_PLUGIN, WITHOUT_PLUGIN, marks

BINDERS = [Forall, CForall] + [
    getattr(figure, name)
    for figure in (value, computation)
    for name in ("Exists", "CExists", "Mu", "Nu")
]


def described(annotation, variables=()):
    """The PE type that an annotation describes."""
    former, parts = get_origin(annotation), get_args(annotation)
    if former is None:
        return Base(annotation or type(None))
    if former in (Union, UnionType):
        assert [get_origin(part) or part for part in parts] == [Ok, Raised]
        return Base(Outcome)
    if former in (Bound, CBound):
        return variables[get_args(parts[0])[0]]
    if former in BINDERS:
        return former(lambda X: described(parts[0], (X, *variables)))
    if former is list:
        return Base(list)
    if former is tuple:
        former = SeqOf if parts[-1] is ... else TupleOf
    return former(*(described(part, variables) for part in parts if part is not ...))


def assert_type(actual, annotation):
    """stubtest does not look at results, so each static claim is tested on the real object."""
    if isinstance(actual, Term):
        assert get_origin(annotation) is Term
        assert actual.type == described(*get_args(annotation))
    elif isinstance(actual, Type):
        assert actual == described(
            *get_args(annotation) if get_origin(annotation) is Type else [annotation]
        )
    else:
        origin = get_origin(annotation)
        classes = get_args(annotation) if origin in (Union, UnionType) else [annotation]
        assert isinstance(actual, tuple(get_origin(cls) or cls for cls in classes))
    return actual


def programs(wrong):
    return [
        pytest.param(function, id=f"{path.stem}.{name}")
        for path in WITH_PLUGIN
        if path.stem.startswith("wrong") == wrong
        for name, function in runpy.run_path(str(path), run_name=path.stem).items()
        if inspect.isfunction(function) and function.__module__ == path.stem
        if not inspect.iscoroutinefunction(function)
    ]


@pytest.mark.parametrize("program", programs(wrong=False))
def test_what_the_checkers_accept_runs_and_has_the_types_that_they_infer(program, monkeypatch):
    monkeypatch.setitem(program.__globals__, "assert_type", assert_type)
    program()


@pytest.mark.parametrize("program", programs(wrong=True))
def test_what_the_checkers_refuse_is_refused_at_run_time(program):
    assert inspect.getsource(program).count("# wrong") == 1
    with pytest.raises(PEError):
        program()


def test_at_least_forty_wrong_programs_need_no_plugin():
    assert len(marks(WITHOUT_PLUGIN)) >= 40
