"""A loop around an unknown `await` uses Python's iterator only if it is never resumed twice."""

import pytest

from pe_dsl import generated_source, interpret, program, run
from pe_dsl.effects import choose
from pe_dsl.handlers import solutions
from pe_dsl.monads import IOMonad, ListMonad

WORDS = [("a", "c"), ("a", "d"), ("b", "c"), ("b", "d")]


@pytest.fixture(params=[run, interpret])
def engine(request):
    return request.param


@program
async def pick(letters):
    return await choose(letters)


@program
async def spell(pickers):
    word = ()
    for letters in ["ab", "cd"]:
        word += (await pickers[0](letters),)
    return word


@program
async def all_of(computation):
    return await solutions(computation)


def test_a_loop_that_runs_once_is_pythons_own():
    assert " for v" in generated_source(spell, IOMonad())


def test_the_awaited_program_may_fork_within_itself(engine):
    @program
    async def both(letters):
        return await solutions(pick(letters))

    assert engine(spell([both]), IOMonad())() == (("a", "b"), ("c", "d"))


def test_the_monad_may_resume_the_loop_twice(engine):
    assert engine(spell([pick]), ListMonad()) == WORDS


def test_a_handler_of_the_same_term_may_resume_the_loop_twice(engine):
    assert [*engine(solutions(spell([pick])), IOMonad())()] == WORDS


def test_an_unknown_handler_may_resume_a_loop_that_it_is_given_twice(engine):
    @program
    async def main(handlers, pickers):
        async def own():
            word = ()
            for letters in ["ab", "cd"]:
                word += (await pickers[0](letters),)
            return word

        return await handlers[0](own()), await handlers[0](spell(pickers))

    assert [[*words] for words in engine(main([all_of], [pick]), IOMonad())()] == [WORDS, WORDS]
