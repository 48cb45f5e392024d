"""The mypy plugin, which checks quantified types, linear variables and deeply nested binders.

    [tool.mypy]
    plugins = ["pe_dsl.mypy"]

The stubs state the typing rules, and work with any checker. The plugin adds only what Python's type
system cannot express. The rules could all have been put in the plugin, but pyright and editors
would then know nothing about terms.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from mypy.build import PRI_MED
from mypy.nodes import MypyFile
from mypy.plugin import (
    AnalyzeTypeContext,
    FunctionContext,
    FunctionSigContext,
    MethodContext,
    MethodSigContext,
    Plugin,
)
from mypy.types import FunctionLike, Type

from pe_dsl.mypy import _annotations, _definitions, _results
from pe_dsl.mypy._calls import CallCheck

__all__ = ["plugin"]


class _PEPlugin(Plugin):
    def get_additional_deps(self, file: MypyFile) -> list[tuple[int, str, int]]:
        """Loads the classes that a hand-written type may be folded into, imported or not."""
        modules = _definitions.MODULES if file.fullname == "pe_dsl" else ()
        return [(PRI_MED, module, -1) for module in modules]

    def get_type_analyze_hook(self, fullname: str) -> Callable[[AnalyzeTypeContext], Type] | None:
        return _annotations.READINGS.get(fullname)

    # mypy asks for a signature hook once for each call that it checks, and then calls the hook
    # once for each overload. So a `CallCheck` lives exactly as long as that one call's check.

    def get_function_signature_hook(
        self, fullname: str
    ) -> Callable[[FunctionSigContext], FunctionLike] | None:
        return CallCheck(fullname).signature if _is_ours(fullname) else None

    def get_method_signature_hook(
        self, fullname: str
    ) -> Callable[[MethodSigContext], FunctionLike] | None:
        return CallCheck(fullname).signature if _is_ours(fullname) else None

    def get_function_hook(self, fullname: str) -> Callable[[FunctionContext], Type] | None:
        return partial(_results.of_function, fullname) if _is_ours(fullname) else None

    def get_method_hook(self, fullname: str) -> Callable[[MethodContext], Type] | None:
        return _results.OF_METHODS.get(fullname, _results.in_monad) if _is_ours(fullname) else None


def _is_ours(fullname: str) -> bool:
    return fullname.startswith("pe_dsl.")


def plugin(version: str) -> type[Plugin]:
    """The entry point that mypy calls.

    >>> issubclass(plugin("2.4"), Plugin)
    True
    """
    return _PEPlugin
