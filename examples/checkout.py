"""A checkout service that names what it needs, and is tested with fakes and no mocking library."""

from dataclasses import dataclass

from pe_dsl import operation, program, run
from pe_dsl.effects import Writer
from pe_dsl.monads import IOMonad, WriterMonad


@dataclass
class Order:
    customer: str
    items: dict[str, int]
    coupon: str | None = None


class Refused(Exception):
    pass


log = Writer(str)


@operation
async def load(order_id: int) -> Order | None:
    raise NotImplementedError


@operation
async def price(sku: str) -> int:
    raise NotImplementedError


@operation
async def charge(customer: str, cents: int) -> str:
    raise NotImplementedError


@program
async def checkout(order_id: int, retries: int = 2) -> str:
    order = await load(order_id)
    if order is None:
        raise Refused(f"there is no order {order_id}")
    total = sum([count * await price(sku) for sku, count in order.items.items()])
    if order.coupon == "TEN":
        total -= total // 10
    await log.tell(f"{order.customer} owes {total}")
    for attempt in range(1, retries + 1):
        try:
            return await charge(order.customer, total)
        except ConnectionError as error:
            await log.tell(f"attempt {attempt} failed: {error}")
    return await charge(order.customer, total)


def fakes(outages: int) -> IOMonad:
    """A shop with one order, whose bank is down for the first few charges."""
    orders = {7: Order("ada", {"tea": 2, "cake": 1}, coupon="TEN")}
    prices = {"tea": 300, "cake": 400}

    def fake_charge(customer: str, cents: int) -> str:
        nonlocal outages
        if outages:
            outages -= 1
            raise ConnectionError("the bank is down")
        return f"receipt for {cents} from {customer}"

    return IOMonad(load=orders.get, price=prices.get, charge=fake_charge)


def main() -> None:
    for order_id, outages in [(7, 0), (7, 2), (7, 3), (8, 0)]:
        action = run(checkout(order_id), WriterMonad(log, over=fakes(outages)))
        try:
            receipt, lines = action()
            print(receipt, *lines, sep="\n  ")
        except (Refused, ConnectionError) as error:
            print(f"{type(error).__name__}: {error}")


if __name__ == "__main__":
    main()
