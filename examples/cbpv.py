"""One program, two evaluation orders: call-by-value and call-by-name, through CBPV into PE."""

import operator

import pe_dsl
from pe_dsl import run
from pe_dsl.cbpv import INT, UNIT, Base, translate
from pe_dsl.cbpv.source import Expr, by_name, by_value, compute, let, lit, perform, then
from pe_dsl.effects import Writer, uniform
from pe_dsl.monads import DistMonad, WriterMonad

log = Writer(pe_dsl.STR)


def say(line: str) -> Expr[Base[None]]:
    return perform(log.tell, lit(line), returns=UNIT)


def add(left: Expr[Base[int]], right: Expr[Base[int]]) -> Expr[Base[int]]:
    return compute(operator.add, left, right, returns=INT)


toss = then(say("toss"), perform(uniform([0, 1]), returns=INT))

# One argument is used twice, and the other never.
program = let(toss, lambda coin: let(say("unused"), lambda _: add(coin, coin)))


def main() -> None:
    print(program)
    for name, strategy in [("value", by_value), ("name", by_name)]:
        computation = strategy(program)
        print(f"\nby {name}: {computation}")
        outcomes = run(translate(computation), WriterMonad(log, over=DistMonad()))
        for (total, lines), chance in sorted(outcomes.items()):
            print(f"  {total} with chance {chance}, after {' and '.join(lines)}")


if __name__ == "__main__":
    main()
