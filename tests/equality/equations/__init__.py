"""Equations that are true, by their source, and some that are false. All are model-labelled."""

from tests.equality.equations import effects, free, isomorphisms, recursive, universal

SOURCES = {
    "universal properties": universal.EQUATIONS,
    "isomorphisms": isomorphisms.EQUATIONS,
    "induction and coinduction": recursive.EQUATIONS,
    "free theorems": free.EQUATIONS,
    "laws of effects": effects.EQUATIONS,
}
TRUE = [equation for source in SOURCES.values() for equation in source]
