"""Functions of the standard library as programs, with an `await` before every statement.

`python -m tests.programs.library` tries all of them.
"""

import ast
import importlib
import inspect
import itertools
import random
import sys
import warnings
from collections import Counter

from pe_dsl import PEError, run
from tests.programs import oracle

MODULES = """
    ast base64 bisect calendar codecs colorsys copy difflib email._header_value_parser
    email._parseaddr email.quoprimime email.utils encodings.idna encodings.punycode enum fnmatch
    fractions functools genericpath gettext heapq html http.cookiejar ipaddress json.decoder
    json.encoder locale ntpath nturl2path operator posixpath pprint quopri re._compiler re._parser
    shlex statistics string stringprep textwrap tomllib._parser urllib.parse _pydecimal
""".split()  # noqa: SIM905
IMPURE = {
    *[
        "open",
        "print",
        "input",
        "os",
        "sys",
        "socket",
        "time",
        "random",
        "warnings",
        "stdout",
        "locale",
        "_setlocale",
        "id",
    ]
}
IMPURE_NAMES = (
    "main",
    "test",
    "set",
    "reset",
    "clear",
    "purge",
    "register",
    "install",
    "get",
    "_get",
    "pr",
    "pp",
)
ARGUMENTS = [
    *[
        "2",
        "7",
        "0.25",
        "'a b/c.d'",
        "'-3.50'",
        "'<x@y.z>, \"q r\" (c)'",
        "'http://h/p?a=1&b=%20#f'",
    ],
    *[
        "b'YWJj ZA=='",
        "b'MFRGG==='",
        "[3, 1, 2, 5]",
        "[0.5, 2.0, 1.5]",
        "['ab', 'b', 'ca']",
        "{'a': [1], 'b': 2}",
    ],
    *["(1, 2)", "None", "abs"],
]
FORKS = (2, 5, 12)  # the statements, as they are reached, before which there are two choices


def functions():
    """Each one's module and syntax, whether or not a C version has taken its place."""
    for name in MODULES:
        with warnings.catch_warnings(action="ignore"):
            module = importlib.import_module(name)
        for node in ast.parse(inspect.getsource(module)).body:
            if isinstance(node, ast.FunctionDef) and _is_pure(node):
                yield name, node


def _is_pure(function):
    nodes = list(ast.walk(function))
    return (
        not function.name.startswith(IMPURE_NAMES)
        and not any(isinstance(n, ast.Yield | ast.YieldFrom | ast.Global) for n in nodes)
        and IMPURE.isdisjoint([n.id for n in nodes if isinstance(n, ast.Name)])
    )


def _awaiting(statements):
    steps = f"steps_ += 1\nawait say(await pick(2 if steps_ in {FORKS} else 1))"
    for statement in statements:
        yield from ast.parse(steps).body
        if not isinstance(statement, ast.FunctionDef | ast.ClassDef):
            arms = [*getattr(statement, "handlers", ()), *getattr(statement, "cases", ())]
            for owner, field in itertools.product(
                [statement, *arms], ["body", "orelse", "finalbody"]
            ):
                if isinstance(getattr(owner, field, None), list):
                    setattr(owner, field, list(_awaiting(getattr(owner, field))))
        yield statement


def prelude(module, function):
    tree = ast.parse(f"async {ast.unparse(function).split('def ', 1)[1].join(['def ', ''])}").body[
        0
    ]
    for parameter in tree.args.args:  # the arguments are drawn without a look at them
        parameter.annotation = None
    tree.name, tree.decorator_list = "subject", [ast.Name("program")]
    tree.body = [*ast.parse("steps_ = 0").body, *_awaiting(tree.body)]
    taking = "from __future__ import annotations\nimport sys\n"
    taking += f"globals().update({{**vars(sys.modules[{module!r}]), **globals()}})\n"
    return taking + ast.unparse(tree) + "\n"


def calls(text, function, most=2):
    """The calls that get furthest, with what CPython makes of them."""
    count = len(function.args.posonlyargs + function.args.args) - len(function.args.defaults)
    rng, found = random.Random(function.name), []
    for _ in range(min(len(ARGUMENTS) ** count, 30)):
        arguments = ", ".join(
            rng.sample(ARGUMENTS, 1) * count
            if rng.random() < 0.3
            else rng.choices(ARGUMENTS, k=count)
        )
        source = f"@program\nasync def main():\n    return await subject({arguments})\n"
        with warnings.catch_warnings(action="ignore"):
            try:
                expected = oracle.paths(source, text)
            except (
                oracle.TooManyPaths,
                NameError,
            ):  # a default may use what its module has deleted
                continue
            if expected == oracle.paths(source, text):
                found.append(
                    (expected[0].outcome[0] == "gave", len(expected[0].said), source, expected)
                )
    return [(source, expected) for *_, source, expected in sorted(found, reverse=True)[:most]]


def verdict(engine, model, module, function):
    """ "agrees", "refused" or "wrong"; or `None`, if no call of it could be made."""
    text = prelude(module, function)
    tried = calls(text, function)
    for source, expected in tried:
        wanted = expected[:1] if model == "io" else expected
        try:
            with warnings.catch_warnings(action="ignore"):
                if oracle.observed(engine, model, source, wanted, text) != wanted:
                    return "wrong"
        except PEError:
            return "refused"
    return "agrees" if tried else None


if __name__ == "__main__":
    for model in sys.argv[1:] or ["io", "list"]:
        verdicts = Counter()
        for module, function in functions():
            verdicts[found := verdict(run, model, module, function)] += 1
            if found in ("refused", "wrong"):
                print(f"{found} under {model}: {module}.{function.name}", flush=True)
        print(model, dict(verdicts))
