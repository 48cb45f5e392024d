"""Ways to put `fake` in the place of `real`, for programs in another module that await it."""

from collections.abc import Callable
from dataclasses import dataclass

from pe_dsl import program


@program
async def real(*_):
    return "real"


@program
async def fake(*_):
    return "fake"


class Plain:
    get = real

    def __init__(self):
        self.calls = 0


class Optional(Plain):
    def __init__(self, get):
        self.get = get


class Switching(Plain):
    def fail_over(self):
        self.get = fake


class SwitchingLater(Plain):
    @program
    async def fail_over(self):
        self.get = fake


class ByDict(Plain):
    def __init__(self, **hooks):
        vars(self).update(hooks)


class ByName(Plain):
    def __init__(self, **hooks):
        for name, hook in hooks.items():
            setattr(self, name, hook)


@dataclass
class Field:
    get: Callable = real


@dataclass(frozen=True)
class FrozenField:
    get: Callable = real


class Faked(Plain):
    get = fake


class Becoming(Plain):
    def __init__(self):
        self.__class__ = Faked


class Proxy(Plain):
    def __getattribute__(self, name):
        return fake if name == "get" else object.__getattribute__(self, name)


class Registry:
    get = real

    @classmethod
    def install(cls, program):
        cls.get = program


current = real


@program
async def indirectly():
    return await real()


@program
async def at_two_removes():
    return await indirectly()


def make_current(program):
    global current
    current = program


def assign(client):
    client.get = fake


def assign_by_name(client, name="get"):
    setattr(client, name, fake)


def assign_an_item(client):
    client.__dict__["get"] = fake
