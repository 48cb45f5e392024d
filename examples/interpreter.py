"""An interpreter for a small language with variables, errors and choice."""

from __future__ import annotations

from dataclasses import dataclass

from pe_dsl import program, run
from pe_dsl.effects import Error, Reader, choose
from pe_dsl.monads import ExceptionMonad, ListMonad, ReaderMonad


@dataclass
class Binary:
    left: Expression
    operator: str
    right: Expression


@dataclass
class Let:
    name: str
    value: Expression
    body: Expression


@dataclass
class Either:
    options: list[Expression]


Expression = int | str | Binary | Let | Either

scope = Reader(dict[str, int])
wrong = Error("wrong", str)


@program
async def evaluate(expression: Expression) -> int:
    match expression:
        case int(number):
            return number
        case str(name):
            variables = await scope.ask
            if name not in variables:
                await wrong.raise_(f"{name} is not defined")
            return variables[name]
        case Binary(left, "+", right):
            return await evaluate(left) + await evaluate(right)
        case Binary(left, "/", right):
            try:
                return await evaluate(left) // await evaluate(right)
            except ZeroDivisionError:
                await wrong.raise_("division by zero")
        case Let(name, value, body):
            inner = await scope.ask | {name: await evaluate(value)}
            return await scope.local(inner, evaluate(body))
        case Either(options):
            return await evaluate(await choose(options))
    raise ValueError(f"cannot evaluate {expression}")


def main() -> None:
    share = evaluate(Let("n", Either([3, 0, "guests"]), Binary(12, "/", "n")))

    each_on_its_own = ReaderMonad(scope, over=ExceptionMonad(over=ListMonad()))
    print(*run(share, each_on_its_own)({"guests": 6}), sep="\n")
    print(run(share, each_on_its_own)({})[-1])

    deep: Expression = 0
    for _ in range(10_000):  # far past Python's own limit on recursion
        deep = Binary(deep, "+", 1)
    print(run(evaluate(deep), each_on_its_own)({}))


if __name__ == "__main__":
    main()
