"""The stubs are well formed, and true to the modules that they describe."""

import re
from pathlib import Path

import pytest

from tests.static.checkers import ROOT, call

STUBS = ROOT / "stubs" / "pe_dsl-stubs"
MODULES = sorted(
    ".".join(("pe_dsl", *path.relative_to(STUBS).with_suffix("").parts)).removesuffix(".__init__")
    for path in STUBS.rglob("*.pyi")
)

MEANT = {
    "a type former is a function dressed as a class": (
        r".*\.(__class_getitem__|__signature__|__wrapped__) is not present in stub"
        r'|.*\.__new__ is inconsistent, .* runtime parameter "_"'
    ),
    "what only raises at run time is absent, or unusable, for a checker": (
        r"pe_dsl\.Term\.__(complex|contains|r?divmod|float|index|int|len|reversed|round|trunc)__ .*"
        r"|pe_dsl\.(Term\.__(bool|hash|init)__|Type\.__init__) .*"
    ),
    "Python uses these, and users do not": (
        r"pe_dsl\.(Term|Type)\.__(copy|deepcopy|match_args|replace)__ is not present in stub"
    ),
    "the kind is a union of classes only for a checker": r"pe_dsl\.Computation is not a Union",
    "the arguments follow the function": r'pe_dsl\.app .* "function" should be .*',
    "it shares the overloads of `run`": r"pe_dsl\.interpret variable differs .*",
    "its type depends on the payload": r"pe_dsl\.effects\.Error\.raise_ variable differs .*",
    "`__new__` has the parameters, to tell when there is no monad beneath": (
        r"pe_dsl\.monads\.(State|Reader|Writer|Exception)Monad\.__init__ is inconsistent, .*"
    ),
}


@pytest.mark.slow
def test_stubtest_finds_only_the_differences_that_are_meant(tmp_path):
    found = call(Path(__file__).with_name("compare_stubs.py"), *MODULES, cwd=tmp_path).splitlines()
    meant = [re.compile(pattern) for pattern in MEANT.values()]
    assert [line for line in found if not any(p.fullmatch(line) for p in meant)] == []
    assert [p.pattern for p in meant if not any(map(p.fullmatch, found))] == []
