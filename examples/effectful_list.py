"""A list with effects between its cells, as μ°: rows that are fetched only as a fold needs them."""

from pe_dsl import INT, STR, Bang, TupleOf, if_, lam, let, ret, run, to_str
from pe_dsl.effects import Writer
from pe_dsl.encodings.computation import Mu, fold, roll
from pe_dsl.encodings.data import Option, nothing, some
from pe_dsl.encodings.value import case
from pe_dsl.monads import WriterMonad

log = Writer(STR)

# Some effects, and then either the end, or a row and the rest.
Rows = Mu(lambda X: Bang(Option(TupleOf(INT, X))))

end = roll(let(log.tell("close"), lambda _: ret(nothing(TupleOf(INT, Rows)))), Rows)
fetch = lam(
    INT,
    lambda row: lam(
        Rows,
        lambda rest: roll(
            let(log.tell("fetch " + to_str(row)), lambda _: ret(some((row, rest)))), Rows
        ),
    ),
)
table = fetch(3, fetch(14, fetch(15, end)))

# A step runs its layer. In the cell that it gets, the rest of the fold has not happened yet.
total = fold(
    table,
    lambda layer: let(
        layer,
        lambda cell: case(
            cell, lambda _: ret(0), lambda row: let(row[1], lambda others: ret(row[0] + others))
        ),
    ),
    returns=Bang(INT),
)

# So a step that drops the rest also drops its effects.
first_even = fold(
    table,
    lambda layer: let(
        layer,
        lambda cell: case(
            cell, lambda _: ret(-1), lambda row: if_(row[0] % 2 == 0, ret(row[0]), row[1])
        ),
    ),
    returns=Bang(INT),
)


def main() -> None:
    print(Rows)
    for name, query in [("total", total), ("first even", first_even)]:
        answer, effects = run(query, WriterMonad(log))
        print(f"{name}: {answer}, after {', '.join(effects)}")


if __name__ == "__main__":
    main()
