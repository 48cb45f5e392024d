"""Prove that a refactoring changes nothing in any monad, and refute one that does."""

from pe_dsl import operation, program
from pe_dsl.equality import prove
from pe_dsl.laws import LawViolation, check_equal

price_of = operation("price_of", str, returns=int)
reserve = operation("reserve", str, returns=None)
charge = operation("charge", int, returns=None)


@program
async def original(item: str, count: int) -> int:
    price = await price_of(item)
    await reserve(item)
    if count > 9:
        await charge(price * count - 5)
    else:
        await charge(price * count)
    return price * count


@program
async def quote(item: str, count: int) -> int:
    price = await price_of(item)
    await reserve(item)
    return count * price


@program
async def refactored(item: str, count: int) -> int:
    total = await quote(item, count)
    discount = 5 if count >= 10 else 0
    await charge(total - discount)
    return total


@program
async def careless(item: str, count: int) -> int:
    """Reserves the item even when asking for its price fails."""
    await reserve(item)
    total = count * await price_of(item)
    await charge(total - 5 if count >= 10 else total)
    return total


def main() -> None:
    print(prove(original, refactored), end="\n\n")
    print("the careless one is proved:", bool(prove(original, careless)))
    try:  # "not proved" is not yet "different", so look for a counterexample
        check_equal(original, careless, seed=0)
    except LawViolation as violation:
        print(violation)


if __name__ == "__main__":
    main()
