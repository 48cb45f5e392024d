"""A name that is rebound during a run counts at once, however the rebinding is spelled."""

import contextlib
import sys
from unittest import mock
from unittest.mock import patch as mocked

import pytest

from pe_dsl import explain, program, ret
from pe_dsl.monads import ListMonad
from tests.programs.test_sources import module

THIS = sys.modules[__name__]


@program
async def one() -> int:
    return 1


@program
async def two() -> int:
    return 2


def test_a_run_may_replace_a_method(engine):
    class Client:
        @program
        async def primary(self):
            return 1

        def fail_over(self):
            self.primary = two

        @program
        async def get(self):
            self.fail_over()
            return await self.primary()

    assert engine(Client().get()) == 2


@contextlib.contextmanager
def swapped():
    before = one
    setattr(THIS, "one", two)  # noqa: B010
    yield
    setattr(THIS, "one", before)  # noqa: B010


def through_a_helper():
    return mock.patch.object(THIS, "one", two)


async def by_its_own_name():
    with mock.patch(f"{__name__}.one", two):
        return await one()


async def by_another_name():
    with mocked(f"{__name__}.one", two):
        return await one()


async def by_a_local_import():
    from unittest.mock import patch as local

    with local(f"{__name__}.one", two):
        return await one()


async def by_a_helper():
    with through_a_helper():
        return await one()


async def by_setattr():
    with swapped():
        return await one()


async def by_the_globals():
    with mock.patch.dict(globals(), one=two):
        return await one()


async def by_the_modules_namespace():
    names, before = vars(THIS), one
    names["one"] = two
    try:
        return await one()
    finally:
        names["one"] = before


async def by_pytest():
    with pytest.MonkeyPatch.context() as patches:
        patches.setattr(f"{__name__}.one", two)
        return await one()


@pytest.mark.parametrize("function", [it for name, it in vars().items() if name[:3] == "by_"])
def test_a_run_may_patch_a_program(engine, function):
    patching = program(function)
    assert engine(patching) == 2 and engine(patching, ListMonad()) == [2]
    assert "`one` may be rebound during the run" in explain(patching, ListMonad())


def test_a_run_may_patch_a_builtin(engine):
    @program
    async def main():
        with mock.patch(f"{__name__}.abs", str, create=True):
            return abs(await ret(3))

    assert engine(main) == "3"


def test_another_file_may_rebind_its_own_program(engine, tmp_path):
    text = "from pe_dsl import program\n@program\nasync def fee(): return 5\n"
    other = module(tmp_path, text + "def use(new):\n    global fee\n    fee = new\n")

    @program
    async def main():
        before = await other.fee()
        other.use(two)
        return before, await other.fee()

    assert engine(main) == (5, 2)


@pytest.mark.parametrize("answer", [9, ret(9)], ids=["a value", "a term"])
def test_the_mock_that_patch_makes_may_be_awaited(engine, answer):
    @program
    async def main():
        return await one()

    with mock.patch(f"{__name__}.one", return_value=answer):
        assert engine(main) == 9


INNOCENT = '''
import copy, dataclasses, enum, json, logging
from pe_dsl import program

# the global inc is a helper
"""Set box.inc = 0, or declare nonlocal inc."""

class Colour(enum.Enum):
    RED = 1

@dataclasses.dataclass
class Order:
    size: int = 0

    def update(self, **fields):
        for name, value in fields.items():
            setattr(self, name, value)

@program
async def inc(n: int) -> int:
    return n + 1

@program
async def main(patch, stack):
    order = dataclasses.replace(copy.deepcopy(Order()), size=Colour.RED.value)
    logging.getLogger("shop").info(json.dumps(patch.Temporary))
    return await inc(order.size)
'''


def test_comments_spellings_and_ordinary_libraries_cause_no_slower_way(tmp_path):
    assert "It takes no slower way" in explain(module(tmp_path, INNOCENT).main)
