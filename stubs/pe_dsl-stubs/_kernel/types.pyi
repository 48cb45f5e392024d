from typing import Any

from pe_dsl._static.types import Type as Type

def __getattr__(name: str) -> Any: ...
