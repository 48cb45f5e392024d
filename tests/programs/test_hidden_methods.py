"""An object's own attribute hides a program of its class, wherever that attribute is set."""

import asyncio
from unittest import mock

import pytest

from pe_dsl import explain, program
from pe_dsl.monads import ListMonad
from tests.programs import clients
from tests.programs.clients import Plain, fake


@program
async def use(client):
    return await client.get()


@pytest.mark.parametrize(
    "cls", [clients.Optional, clients.ByDict, clients.ByName, clients.Field, clients.FrozenField]
)
def test_a_constructor_may_hide_a_method(cls, engine):
    @program
    async def main():
        client = cls(get=fake)
        return await client.get(), await use(cls(get=fake))

    assert engine(main) == ("fake", "fake")
    assert engine(main, ListMonad()) == [("fake", "fake")]


@pytest.mark.parametrize("cls", [clients.Becoming, clients.Proxy])
def test_a_class_may_change_how_its_methods_are_found(cls, engine):
    @program
    async def main():
        client = cls()
        return await client.get()

    assert engine(main) == "fake"


@pytest.mark.parametrize("hide", [clients.assign, clients.assign_by_name, clients.assign_an_item])
def test_a_helper_may_hide_a_method(hide, engine):
    @program
    async def main(client):
        before = await client.get()
        hide(client)
        return before, await client.get(), await use(client)

    assert engine(main(Plain())) == ("real", "fake", "fake")


def test_another_method_may_hide_it(engine):
    known = clients.Switching()

    @program
    async def main(first, second):
        first.fail_over()
        await second.fail_over()
        known.fail_over()
        return await first.get(), await second.get(), await known.get()

    assert engine(main(clients.Switching(), clients.SwitchingLater())) == ("fake",) * 3


class Service(Plain):
    @program
    async def inner(self):
        return await self.get()

    @program
    async def outer(self):
        return await self.inner()


def test_a_patch_of_an_instance_reaches_a_method_that_is_called_indirectly(engine):
    service = Service()

    @program
    async def by_name():
        return await service.outer()

    @program
    async def at_run_time(services):
        return await services[0].outer()

    def results():
        return {engine(term) for term in (service.outer(), by_name(), at_run_time([service]))}

    assert results() == {"real"}
    with mock.patch.object(service, "get", fake):
        assert results() == {"fake"}
    assert results() == {"real"}


def test_a_method_that_nothing_hides_is_still_compiled_in_place():
    @program
    async def main():
        service = Service()
        service.calls += 1
        return await service.outer()

    assert "It takes no slower way" in explain(main)


def test_a_helper_may_replace_a_program_of_a_class(engine):
    class Local(clients.Registry):
        pass

    @program
    async def main():
        before = await Local.get()
        Local.install(fake)
        return before, await Local.get()

    assert engine(main) == ("real", "fake")


def test_a_callback_may_replace_a_program_of_its_own_module(engine, monkeypatch):
    @program
    async def main(callbacks):
        callbacks[0](fake)
        return await clients.current()

    monkeypatch.setattr(clients, "current", clients.real)
    assert engine(main([clients.make_current])) == "fake"


def test_a_property_of_a_metaclass_comes_before_a_program_of_the_class(engine):
    class Faking(type):
        get = property(lambda cls: fake)

    class Local(Plain, metaclass=Faking):
        pass

    @program
    async def main():
        return await Local.get()

    assert engine(main) == "fake"


def test_a_program_may_assign_what_its_callee_in_another_module_awaits(engine):
    @program
    async def main():
        before, clients.real = clients.real, fake
        try:
            during = await clients.at_two_removes()
        finally:
            clients.real = before
        return during, await clients.at_two_removes()

    assert engine(main) == ("fake", "real")


def test_an_autospec_of_a_method_takes_self_and_checks_its_arguments(engine):
    service = Service()
    with mock.patch.object(Service, "inner", autospec=True, return_value="mocked") as inner:
        assert engine(service.outer()) == "mocked"
        with pytest.raises(TypeError):
            asyncio.run(service.inner("one too many"))
    inner.assert_awaited_once_with(service)
