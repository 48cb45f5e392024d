"""Limits so low that small terms take the paths that are meant for large ones."""

_LOW = {
    "_compiler.evaluation.evaluator.FUEL_AT_LEAST": 0,
    "_compiler.evaluation.evaluator.FUEL_PER_NODE": 0,
    "_compiler.evaluation.writer.NESTING": 1,
    "_compiler.passes.lifetimes.BUNDLE": 2,
    "_compiler.passes.loops.STATIC_BLOCKS": 1,
    "_compiler.passes.recursion.NATIVE": 0,
    "_compiler.passes.simplify.SMALL": 0,
    "_compiler.analysis.stacks.SHALLOW": 0,
    "_compiler.backends.binds.UNCHECKED": 1,
    "_compiler.backends.tables.networks.GAIN": -9,
    "_compiler.backends.tables.procedures.DIRECT": 0,
    "_compiler.emission.frames.STRETCH": 2,
    "_compiler.runtime.tables.presumption.LARGE": 0,
    "_compiler.runtime.bounces.BOUNCE_AT": 1,
    "_machine.core.frames.DEEPEST": 0,
}


def cramp(monkeypatch):
    for name, value in _LOW.items():
        monkeypatch.setattr(f"pe_dsl.{name}", value)
