"""A search with no backtracking code: each branch of a choice has its own copy of the list."""

from pe_dsl import program, run
from pe_dsl.effects import choose, condition
from pe_dsl.monads import ListMonad, SearchMonad


@program
async def queens(size: int) -> list[int]:
    columns: list[int] = []
    for row in range(size):
        column = await choose(range(size))
        await condition(all(abs(column - c) not in (0, row - r) for r, c in enumerate(columns)))
        columns.append(column)
    return columns


def main() -> None:
    print("every solution for 4:", run(queens(4), ListMonad()))
    print("the number for 7:", len(run(queens(7), ListMonad())))
    print("the first for 10, without looking for the rest:")
    for column in next(run(queens(10), SearchMonad())):
        print(" ".join("Q" if place == column else "." for place in range(10)))


if __name__ == "__main__":
    main()
