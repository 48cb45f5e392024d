"""A lazy effectful stream, as ν°: an endless random walk, of which only what is seen happens."""

from pe_dsl import BOOL, INT, STR, Bang, Do, Term, TupleOf, do, if_, let, rec, ret, run, to_str
from pe_dsl.effects import Writer, uniform
from pe_dsl.encodings.computation import Nu, observe, unfold
from pe_dsl.monads import DistMonad, WriterMonad

log = Writer(STR)

# To see an element and the rest, perform some effects.
Stream = Nu(lambda X: Bang(TupleOf(INT, X)))


@do(INT)
def stagger(position: Term[int]) -> Do[tuple[Term[int], Term[Bang[int]]]]:
    moved = position + (yield from uniform([-1, 1]))
    yield from log.tell(to_str(moved))
    return moved, ret(moved)


# The seed is a computation, and each step must run it first.
walk = unfold(ret(0), lambda seed: let(seed, lambda position: stagger(position)), Stream)

# A stream may itself be the seed of another. Nothing is performed in making this one.
distances = unfold(
    walk,
    lambda rest: let(observe(rest), lambda cell: ret((abs(cell[0]), cell[1]))),
    Stream,
)

# Whether one of the next `steps` elements is 2 or more. It looks no further than it must.
strays = rec(INT, Stream, returns=BOOL)(
    lambda self, steps, stream: if_(
        steps == 0,
        ret(False),
        let(observe(stream), lambda cell: if_(cell[0] >= 2, ret(True), self(steps - 1, cell[1]))),
    )
)


def main() -> None:
    print(Stream)
    outcomes = run(strays(3, distances), WriterMonad(log, over=DistMonad()))
    for (strayed, positions), chance in sorted(outcomes.items()):
        print(f"{'strayed' if strayed else 'stayed '} with chance {chance}: {' '.join(positions)}")


if __name__ == "__main__":
    main()
