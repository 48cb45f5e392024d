"""What a builtin computes: its template, which the compiler pastes into its code."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from pe_dsl._kernel.constants import Builtin
from pe_dsl._source import GENERATED, Site


@lru_cache(maxsize=256)
def _compiled(template: str, arity: int) -> Callable[[Any, Sequence[Any]], Any]:
    body = template.format(*[f"a[{place}]" for place in range(arity)], f="f")
    return eval(compile(f"lambda f, a: {body}", f"{GENERATED}>", "eval"), {})  # type: ignore[no-any-return]


def apply_builtin(builtin: Builtin, arguments: Sequence[Any]) -> Any:
    try:
        return _compiled(builtin.template, builtin.arity)(builtin.function, arguments)
    except Exception as error:
        blame(error, builtin.site)
        raise


def blame(error: BaseException, site: Site | None) -> None:
    """Note on a Python error which line of the user's program built the part that raised it."""
    if site is not None:
        note = f"in the term built at {site.quote()}"
        if note not in getattr(error, "__notes__", ()):
            error.add_note(note)
