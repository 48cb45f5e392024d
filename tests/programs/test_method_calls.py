"""An `await` of a method that is found at run time means what it does without the inline cache."""

import pytest

from pe_dsl import generated_source, interpret, operation, program, run
from pe_dsl.effects import choose
from pe_dsl.handlers import provide, solutions
from pe_dsl.monads import IOMonad, SetMonad


@pytest.fixture(params=[run, interpret])
def engine(request):
    return request.param


@operation
async def price(item: str) -> int: ...


def shop_class():
    class Shop:
        @program
        async def cost(self, item: str) -> int:
            return await self.unit(item)

        @program
        async def unit(self, item):
            return await price(item)

    return Shop


async def free(*_):
    return 0


@program
async def twice(shops, change):
    costs = []
    for _ in range(2):
        costs.append(await shops[0].cost("tea"))
        change(shops)
    return costs


def test_the_line_has_a_cache():
    assert " else " in generated_source(twice, IOMonad(price=len))


def subclass(shops):
    shops[0] = type("Outlet", (type(shops[0]),), {"cost": free})()


def proxy(shops):
    shops[0] = type("Proxy", (type(shops[0]),), {"__getattribute__": lambda *_: free})()


@pytest.mark.parametrize(
    "change",
    [
        lambda shops: setattr(shops[0], "cost", free),
        lambda shops: setattr(shops[0], "unit", free),
        lambda shops: setattr(type(shops[0]), "cost", program(free)),
        lambda shops: setattr(type(shops[0]), "unit", staticmethod(free)),
        lambda shops: setattr(type(shops[0]), "cost", property(lambda _: free)),
        subclass,
        proxy,
    ],
)
def test_a_method_that_is_replaced_between_two_calls_is_seen(engine, change):
    assert engine(provide(twice([shop_class()()], change), price, len)) == [3, 0]


def test_the_object_is_evaluated_once_and_before_the_arguments(engine):
    order = []

    def noted(name, value):
        order.append(name)
        return value

    @program
    async def main(shops):
        return await noted("object", shops[0]).cost(noted("argument", "tea"))

    assert engine(main([shop_class()()]), IOMonad(price=len))() == 3
    assert order == ["object", "argument"]


@pytest.mark.parametrize(
    ("error", "shop"), [(AttributeError, object()), (TypeError, shop_class()())]
)
def test_a_wrong_call_raises_at_its_line(engine, error, shop):
    @program
    async def main(shops):
        return await shops[0].cost(3)

    with pytest.raises(error):
        engine(main([shop]), IOMonad(price=len))()


def test_a_method_may_fork(engine):
    class Basket:
        def __init__(self):
            self.items = []

        @program
        async def add(self, options):
            self.items.append(await choose(options))

    @program
    async def main():
        baskets = [Basket()]
        await baskets[0].add("ab")
        await baskets[0].add("c")
        return baskets[0].items

    assert engine(solutions(main)) == (["a", "c"], ["b", "c"])


@pytest.mark.parametrize("is_cached", [True, False])
def test_methods_that_are_found_at_run_time_may_recurse_deeply(is_cached):
    class Node:
        @program
        async def depth(self, nodes, n):
            return 0 if n == 0 else 1 + await nodes[0].depth(nodes, n - 1)

    node = Node()
    if not is_cached:
        node.depth = node.depth
    assert run(node.depth([node], 5000)) == 5000
    assert run(node.depth([node], 5000), SetMonad()) == {5000}
