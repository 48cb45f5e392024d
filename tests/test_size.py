"""Python loops build terms 100,000 deep. Nothing that is done to them needs a stack."""

import sys
import weakref

import pytest

from pe_dsl import INT, Base, SeqOf, do, for_each, lam, ret, run
from pe_dsl._kernel.terms import App
from pe_dsl._kernel.types import SeqType
from pe_dsl.effects import Writer
from pe_dsl.monads import WriterMonad

SIZE = 100_000


@pytest.mark.slow
def test_a_block_of_100_000_statements_is_built_run_and_freed(without_collections):
    one = ret(1)

    def block():
        first = yield from one
        for _ in range(SIZE - 1):
            yield from one
        return first

    term, count = do(block), 0
    innermost = term
    while isinstance(innermost, App):
        innermost, count = innermost.argument.body, count + 1
    assert (count, term.type, run(term)) == (SIZE, one.type, 1)
    innermost = weakref.ref(innermost)
    del term
    assert innermost() is None


def test_each_of_100_000_items_has_its_effect_in_order():
    log = Writer(INT)
    tell_all = run(lam(SeqOf(INT), lambda items: for_each(items, log.tell)), WriterMonad(log))
    assert tell_all(range(SIZE)) == (None, tuple(range(SIZE)))


def test_a_type_100_000_deep_is_built_and_freed():
    cls = type("Innermost", (), {})
    ty, references = Base(cls), sys.getrefcount(cls)
    for _ in range(SIZE):
        ty = SeqType(ty)
    del ty
    assert sys.getrefcount(cls) < references
