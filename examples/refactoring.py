"""Prove that a refactoring changes nothing in any monad, and refute one that does."""

from pe_dsl import INT, STR, UNIT, Bang, Do, Term, do, if_, let, operation, ret
from pe_dsl.equality import normalize, provably_equal
from pe_dsl.laws import LawViolation, check_equal

price_of = operation("price_of", STR, returns=INT)
reserve = operation("reserve", STR, returns=UNIT)
charge = operation("charge", INT, returns=UNIT)


@do(STR, INT)
def original(item: Term[str], count: Term[int]) -> Do[Term[int]]:
    price = yield from price_of(item)
    yield from reserve(item)
    yield from if_(count > 9, charge(price * count - 5), charge(price * count))
    return price * count


@do(STR, INT)
def quote(item: Term[str], count: Term[int]) -> Do[Term[int]]:
    price = yield from price_of(item)
    yield from reserve(item)
    return price * count


def pay(amount: Term[int], discounted: Term[bool]) -> Term[Bang[int]]:
    def settle(due: Term[int]) -> Term[Bang[int]]:
        return let(charge(due), lambda _: ret(amount))

    return if_(discounted, settle(amount - 5), settle(amount))


@do(STR, INT)
def refactored(item: Term[str], count: Term[int]) -> Do[Term[int]]:
    total = yield from quote(item, count)
    return (yield from pay(total, count > 9))


@do(STR, INT)
def careless(item: Term[str], count: Term[int]) -> Do[Term[int]]:
    """Reserves the item even when asking for its price fails."""
    yield from reserve(item)
    price = yield from price_of(item)
    return (yield from pay(price * count, count > 9))


def main() -> None:
    print("the refactoring is proved:", provably_equal(original, refactored))
    print("both have the normal form")
    print(normalize(refactored))

    print("\nthe careless one is proved:", provably_equal(original, careless))
    try:  # "not proved" is not yet "different", so look for a counterexample
        check_equal(original, careless, seed=0)
    except LawViolation as violation:
        print(violation)


if __name__ == "__main__":
    main()
