"""MkDocs hooks that add the README, the examples, and an API reference made from the docstrings."""

import ast
import importlib
import inspect
import pkgutil
import re
import textwrap
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Protocol

from mkdocs.structure.files import File

import pe_dsl

ROOT = Path(__file__).parent.parent
EXAMPLES = sorted(ROOT.glob("examples/*.py"))
MODULES = [
    "pe_dsl",
    *(m.name for m in pkgutil.walk_packages(pe_dsl.__path__, "pe_dsl.") if "._" not in m.name),
]


def on_config(config):
    config.nav.append({"Examples": "examples/index.md"})
    config.nav.append({"API reference": [{name: f"api/{name}.md"} for name in MODULES]})


def on_files(files, config):
    pages = {
        "index.md": (ROOT / "README.md").read_text("utf-8").replace("](docs/", "]("),
        "examples/index.md": "\n\n".join(["# Examples", *map(example, EXAMPLES)]),
        **{f"api/{name}.md": module_page(name) for name in MODULES},
    }
    for path, content in pages.items():
        files.append(File.generated(config, path, content=content))


def on_page_markdown(markdown, **_):
    """A link to an example leads to its heading, so one to a missing example fails the build."""
    markdown = re.sub(r"\]\((?:\.\./)?examples/(\w+)\.py\)", r"](examples/index.md#\1py)", markdown)
    markdown = re.sub(r"\]\((?:\.\./)?examples/?\)", "](examples/index.md)", markdown)
    # In a table GitHub wants `\|` even within backquotes, where Python-Markdown would show it.
    return re.sub(r"`[^`\n]*`", lambda code: code[0].replace(r"\|", "|"), markdown)


def on_page_content(html, **_):
    """Monospaced fonts draw the low line of a computation variable beside its letter."""
    return re.sub("(\\w)\N{COMBINING LOW LINE}", r"<u>\1</u>", html)


def fenced(code, language):
    return f"````{language}\n{code.rstrip()}\n````"


def example(path):
    return f"## {path.name}\n\n{fenced(path.read_text('utf-8'), 'python')}"


def as_markdown(docstring):
    """A paragraph is an example, an indented display, or prose."""

    def paragraph(text):
        if text.startswith(">>>"):
            return fenced(text, "pycon")
        return fenced(textwrap.dedent(text), "text") if text.startswith(" ") else text

    text = "\n\n".join(map(paragraph, inspect.cleandoc(docstring or "").split("\n\n")))
    return text.replace("\n````\n\n````pycon\n", "\n")


@cache
def assigned_docstrings(module):
    """The strings that follow assignments, which Python does not keep."""
    found = {}
    for statement, after in pairwise(ast.parse(inspect.getsource(module)).body):
        match statement, after:
            case (
                ast.Assign([ast.Name(name)]) | ast.AnnAssign(ast.Name(name)),
                ast.Expr(ast.Constant(str(text))),
            ):
                found[name] = text
    return found


def constant_docstring(name, value):
    for module in pkgutil.walk_packages(pe_dsl.__path__, "pe_dsl."):
        module = importlib.import_module(module.name)
        if vars(module).get(name) is value and name in assigned_docstrings(module):
            return assigned_docstrings(module)[name]
    return ""


def call_form(name, function, skip=0):
    """Without the annotations, which are the implementation's: the stubs have the exact ones."""
    parameters = [
        each.replace(annotation=each.empty, default=... if is_private(each) else each.default)
        for each in [*inspect.signature(function).parameters.values()][skip:]
        if not each.name.startswith("_")
    ]
    return name + str(inspect.Signature(parameters)).replace("=Ellipsis", "=...")


def is_private(parameter):
    return parameter.default is not parameter.empty and " at 0x" in repr(parameter.default)


def class_entry(name, cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("pe_dsl")]
    makers = [vars(base).get(maker) for base in own for maker in ("__init__", "__new__")]
    has_signature = any(makers) and Protocol not in cls.__bases__
    yield fenced("class " + (call_form(name, cls) if has_signature else name), "python")
    yield as_markdown(cls.__doc__)
    members = {key: value for base in reversed(own) for key, value in vars(base).items()}
    for key, member in members.items():
        is_method = inspect.isfunction(member)
        if key[0] != "_" and (is_method or isinstance(member, property)) and member.__doc__:
            yield f"**`.{call_form(key, member, skip=1) if is_method else key}`**"
            yield as_markdown(member.__doc__)


def entry(name, value):
    yield f"## `{name}`"
    if inspect.isclass(value):
        yield from class_entry(name, value)
    elif inspect.isfunction(value):
        yield fenced(call_form(name, value), "python")
        yield as_markdown(value.__doc__)
    else:
        is_term = isinstance(value, pe_dsl.Term)
        if is_term or repr(value) != name:
            yield fenced(f"{name} : {value.type}" if is_term else f"{name} = {value!r}", "text")
        yield as_markdown(constant_docstring(name, value))


def module_page(name):
    module = importlib.import_module(name)
    exports = sorted(module.__all__, key=str.lower)
    entries = [part for export in exports for part in entry(export, getattr(module, export))]
    return "\n\n".join([f"# `{name}`", as_markdown(module.__doc__), *entries])
