"""A handled operation is still algebraic: a linear function commutes with it."""

from hypothesis import given, settings
from hypothesis import strategies as st

from pe_dsl import INT, Bang, Lin, let, ret, run
from pe_dsl.equality import provably_equal
from pe_dsl.handlers import collect, handle, on, solutions, with_state
from pe_dsl.strategies import terms
from tests.compiler.models import CHOICE, cell, log, tick

USING = [cell.get, cell.put, log.tell, *CHOICE]
M = Bang(INT)


@settings(max_examples=40)
@given(
    terms(Lin(M, M), using=USING),
    st.sampled_from([cell.put(3), log.tell(1), CHOICE[2]]),
    terms(M, using=USING, size=6),
)
def test_a_linear_function_is_a_homomorphism_under_handlers(function, effect, rest):
    def observed(term):
        return run(collect(solutions(with_state(term, cell, 0)), log))

    assert observed(function(let(effect, lambda _: rest))) == observed(
        let(effect, lambda _: function(rest))
    )


def test_an_operation_is_not_moved_out_of_its_handler():
    clause = on(tick, lambda resume: resume(1))
    inside, outside = handle(let(tick, ret), clause), let(tick, lambda n: handle(ret(n), clause))
    assert not provably_equal(inside, outside)
