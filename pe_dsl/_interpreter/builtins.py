"""Evaluates a builtin from its template, the same text that the compiler pastes into its code."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from pe_dsl._kernel.constants import Builtin
from pe_dsl._models import limits
from pe_dsl._support.source import GENERATED, Site, call_from
from pe_dsl._support.tracebacks import add_callers


@lru_cache(maxsize=256)
def _compiled(template: str, arity: int) -> Callable[[Any, Sequence[Any]], Any]:
    body = template.format(*[f"a[{place}]" for place in range(arity)], f="f")
    return eval(compile(f"lambda f, a: {body}", f"{GENERATED}>", "eval"), {})  # type: ignore[no-any-return]


def apply_builtin(builtin: Builtin, arguments: Sequence[Any]) -> Any:
    function = _compiled(builtin.template, builtin.arity)
    return at_site(builtin.site, function, builtin.function, arguments)


def at_site(site: Site | None, function: Callable[..., Any], *arguments: Any) -> Any:
    """Calls a Python function so that, if it raises, the traceback shows the line `site`."""
    limits.settle()
    try:
        return call_from(site, function, arguments)
    except Exception as error:
        add_callers(error, [] if site is None else [(site, None)])
        raise
