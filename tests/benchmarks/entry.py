"""A short request, called again and again with new arguments, as a service would."""

from pe_dsl import INT, do, operation, run
from pe_dsl.monads import IOMonad
from tests.benchmarks.timing import ratio, report

balance, price = operation("balance", INT, returns=INT), operation("price", INT, returns=INT)


def balance_of(user):
    return user % 100


def price_of(item):
    return item % 70


@do(INT, INT)
def can_buy(user, item):
    return (yield from balance(user)) >= (yield from price(item))


def plain_can_buy(user, item):
    return balance_of(user) >= price_of(item)


SHOP = IOMonad(balance=balance_of, price=price_of)


def plain(n):
    return sum([plain_can_buy(i, i + 1) for i in range(n)])


def through_a_function(n):
    check = run(can_buy, SHOP)
    return sum([check(i, i + 1)() for i in range(n)])


def as_a_new_term(n):
    return sum([run(can_buy(i, i + 1), SHOP)() for i in range(n)])


def main():
    print("A short request, over plain Python")
    report("run(f, monad)(x) (at most 10)", ratio(through_a_function, plain, 100_000), 10)
    report("run(f(x), monad) (at most 100)", ratio(as_a_new_term, plain, 20_000), 100)


if __name__ == "__main__":
    main()
