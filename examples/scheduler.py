"""Cooperative threads from `call_cc`, and so from `control`: a paused thread is a continuation."""

from pe_dsl import (
    INT,
    STR,
    UNIT,
    Bang,
    Do,
    SeqOf,
    Term,
    do,
    for_each,
    length,
    let,
    range_,
    run,
    to_str,
    when,
)
from pe_dsl.effects import State, call_cc
from pe_dsl.monads import ContMonad, StateMonad

Thread = Bang(UNIT)
ready = State(SeqOf(Thread))
trace = State(STR)


@do(Thread)
def spawn(thread: Term[Bang[None]]) -> Do[None]:
    waiting = yield from ready.get
    yield from ready.put(waiting + [thread])  # noqa: RUF005


@do
def run_next() -> Do[None]:
    waiting = yield from ready.get
    yield from when(length(waiting) > 0, let(ready.put(waiting[1:]), lambda _: waiting[0]))


# The rest of this thread joins the queue, and another goes on in its place.
pause = call_cc(UNIT, lambda resume: let(spawn(resume(None)[Thread]), lambda _: run_next))


@do(STR, INT)
def worker(name: Term[str], steps: Term[int]) -> Do[None]:
    def step(i: Term[int]) -> Do[None]:
        so_far = yield from trace.get
        yield from trace.put(so_far + " " + name + to_str(i))
        yield from pause

    yield from for_each(range_(steps), step)
    yield from run_next


@do
def program() -> Do[Term[str]]:
    yield from spawn(worker("a", 3))
    yield from spawn(worker("b", 1))
    yield from spawn(worker("c", 2))
    yield from run_next
    return (yield from trace.get)


def main() -> None:
    model = StateMonad(ready, over=StateMonad(trace, over=ContMonad()))
    steps = run(program, model)(())("")(lambda outcome: outcome[0][0])
    print("round robin:" + steps)


if __name__ == "__main__":
    main()
