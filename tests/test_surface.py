"""Whatever is public keeps working: `surface.txt` records each name and how it may be called.

Adding a name or an optional parameter passes. To put additions on record, run
`python -m tests.test_surface`, which refuses to drop anything.
"""

import dis
import importlib
import inspect
import pkgutil
import subprocess
import sys
from functools import cache
from inspect import Parameter
from pathlib import Path

import pytest

import pe_dsl

RECORD = Path(__file__).with_name("surface.txt")
RELEASED = RECORD.parent / "released" / "surface.txt"  # that of 0.1.0, which never changes
MODULES = [
    "pe_dsl",
    *(m.name for m in pkgutil.walk_packages(pe_dsl.__path__, "pe_dsl.") if "._" not in m.name),
]
# Users meet these classes in annotations and results, and never call them.
NOT_CONSTRUCTED = {
    *("Algebra", "Monad", "Term", "Type", "Computation", "Derivation", "Step", "Proof"),
    *("Async", "Cont", "IO", "Request", "Tree", "UncaughtError", "Evidence", "FreeTheorem"),
    *("ComputationType", "Expr", "Stack", "Value", "ValueType", "Exploration"),
}
POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD, Parameter.VAR_POSITIONAL)
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def call_form(function, skip=0):
    """Its public parameters as `(a, b=..., *, c)`, without annotations or the default values."""
    parameters = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...)
        for p in [*inspect.signature(function).parameters.values()][skip:]
        if not p.name.startswith("_")
    ]
    return str(inspect.Signature(parameters)).replace("Ellipsis", "...")


def members(cls):
    """What the library's own classes give it, by name. Python's bases vary between versions."""
    found = {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("pe_dsl"):
            found |= dict.fromkeys(inspect.get_annotations(base)) | vars(base)
            if inspect.isfunction(init := vars(base).get("__init__")):
                code = dis.get_instructions(inspect.unwrap(init))
                found |= {step.argval: None for step in code if step.opname == "STORE_ATTR"}
    return found


def class_entries(name, cls):
    own = members(cls)
    has_signature = "__new__" in own or "__init__" in own or cls.__new__ is object.__new__
    yield name, call_form(cls) if has_signature and cls.__name__ not in NOT_CONSTRUCTED else ""
    for member, value in own.items():
        if not member.startswith("_"):
            yield f"{name}.{member}", call_form(value, skip=1) if inspect.isfunction(value) else ""


@cache
def surface():
    """Each public name, with its parameters if it is a function, a method or a constructor."""
    entries = {}
    for module in map(importlib.import_module, MODULES):
        for export in module.__all__:
            name, value = f"{module.__name__}.{export}", getattr(module, export)
            if inspect.isclass(value):
                entries |= class_entries(name, value)
            else:
                entries[name] = call_form(value) if inspect.isfunction(value) else ""
    return entries


def recorded(record=RECORD):
    lines = (line.partition("(") for line in record.read_text(encoding="utf-8").splitlines())
    return {name: bracket + rest for name, bracket, rest in lines}


def parameters_of(form):
    return [*inspect.signature(eval(f"lambda {form[1:-1]}: None")).parameters.values()]


def is_required(parameter):
    return parameter.default is parameter.empty and parameter.kind not in VARIADIC


def successor(old, position, parameters):
    """The parameter that takes every argument that `old` took, if there is one."""
    for index, new in enumerate(parameters):
        kinds = [old.kind] if old.kind in VARIADIC else [old.kind, Parameter.POSITIONAL_OR_KEYWORD]
        placed = index == position or old.kind not in POSITIONAL
        named = new.name == old.name or old.kind in (Parameter.POSITIONAL_ONLY, *VARIADIC)
        if new.kind in kinds and placed and named:
            return new
    return None


def breaks(before, after):
    """Each way in which code written for the surface `before` could fail on `after`."""
    for name, form in before.items():
        if name not in after or (form and not after[name]):
            yield f"{name}{form} is gone"
        elif form:
            parameters, supplied = parameters_of(after[name]), []
            for position, old in enumerate(parameters_of(form)):
                if (new := successor(old, position, parameters)) is None:
                    yield f"{name}: `{old.name}` is gone or has moved"
                elif is_required(old):
                    supplied.append(new)
            for new in parameters:
                if is_required(new) and new not in supplied:
                    yield f"{name}: `{new.name}` is now required"


def test_everything_on_record_can_still_be_used_as_it_was():
    assert list(breaks(recorded(), surface())) == []


def test_the_record_still_holds_all_that_was_released():
    released = recorded(RELEASED)
    assert "pe_dsl.llam" in released
    assert list(breaks(released, recorded())) == []


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("(a)", None),
        ("", None),
        ("()", ""),
        ("(a, b=...)", "(a)"),
        ("(a)", "(b)"),
        ("(a, b)", "(b, a)"),
        ("(a, b=...)", "(a, c=..., b=...)"),
        ("(a, b=...)", "(a, b)"),
        ("(a, b=...)", "(a, *, b=...)"),
        ("(a)", "(a, /)"),
        ("(a)", "(a, b)"),
        ("(a)", "(a, *, b)"),
        ("(*, a=...)", "(*, a)"),
        ("(*rest)", "(a=..., *rest)"),
        ("(**rest)", "()"),
    ],
)
def test_a_change_that_breaks_a_caller_is_found(before, after):
    assert list(breaks({"f": before}, {} if after is None else {"f": after}))


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("(a)", "(a, b=..., *, c=...)"),
        ("(a)", "(a=...)"),
        ("(a, /)", "(b)"),
        ("(*, a, b)", "(b, *, a)"),
        ("(*some, **more)", "(*others, **rest)"),
    ],
)
def test_an_addition_breaks_nothing(before, after):
    assert list(breaks({"f": before}, {"f": after, "g": "(a)"})) == []


@pytest.mark.parametrize("name", MODULES)
def test_a_public_module_lists_its_names_once_each_and_none_is_private(name):
    exports = importlib.import_module(name).__all__
    assert len(set(exports)) == len(exports)
    assert [export for export in exports if export.startswith("_")] == []


def test_only_the_checkers_load_hypothesis_and_only_the_plugin_loads_mypy():
    heavy = {"pe_dsl.laws", "pe_dsl.mypy", "pe_dsl.parametricity", "pe_dsl.strategies"}
    light = ", ".join(name for name in MODULES if name not in heavy)
    program = f"import sys, {light}; pe_dsl.run(pe_dsl.ret(1)); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert {"pe_dsl", "hypothesis", "mypy"} & set(loaded) == {"pe_dsl"}


if __name__ == "__main__":
    if broken := list(breaks(recorded(), surface())):
        sys.exit("\n".join(broken))
    RECORD.write_text("".join(f"{n}{f}\n" for n, f in sorted(surface().items())), encoding="utf-8")
