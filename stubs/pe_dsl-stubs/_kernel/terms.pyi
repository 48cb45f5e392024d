from typing import Any

from pe_dsl._static.terms import Term as Term

def __getattr__(name: str) -> Any: ...
