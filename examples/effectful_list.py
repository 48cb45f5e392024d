"""A list with effects between its cells, as μ°: rows that are fetched only as a fold needs them."""

from collections.abc import Callable
from typing import TypeAlias

from pe_dsl import INT, STR, Bang, Term, TupleOf, if_, let, ret, run
from pe_dsl.effects import Writer
from pe_dsl.encodings.computation import Mu, fold, roll
from pe_dsl.encodings.data import Option, nothing, some
from pe_dsl.encodings.value import case
from pe_dsl.monads import WriterMonad

log = Writer(STR)

# Some effects, and then either the end, or a row and the rest.
Rows = Mu(lambda X: Bang(Option(TupleOf(INT, X))))

end = ret(nothing(TupleOf(INT, Rows)))
table = roll(let(log.tell("close"), lambda _: end))
for number in reversed([3, 14, 15]):
    more = ret(some((number, table)))
    table = roll(let(log.tell(f"fetch {number}"), lambda _: more))

Answer: TypeAlias = Term[Bang[int]]
Cell: TypeAlias = tuple[int, Bang[int]]


def query(at_row: Callable[[Term[int], Answer], Answer], at_end: int) -> Answer:
    """Fold the table. `at_row` gets a row, and the rest of the fold, which has not run yet."""

    def at_cell(cell: Term[Option[Cell]]) -> Answer:
        return case(cell, lambda _: ret(at_end), lambda row: at_row(row[0], row[1]))

    def step(layer: Term[Bang[Option[Cell]]]) -> Answer:
        return let(layer, at_cell)

    return fold(table, step, returns=Bang(INT))


def add(row: Term[int], rest: Answer) -> Answer:
    return let(rest, lambda others: ret(row + others))


def stop_if_even(row: Term[int], rest: Answer) -> Answer:
    """Dropping the rest drops its effects too."""
    return if_(row % 2 == 0, ret(row), rest)


def main() -> None:
    print(Rows)
    for name, program in [("total", query(add, 0)), ("first even", query(stop_if_even, -1))]:
        answer, effects = run(program, WriterMonad(log))
        print(f"{name}: {answer}, after {', '.join(effects)}")


if __name__ == "__main__":
    main()
