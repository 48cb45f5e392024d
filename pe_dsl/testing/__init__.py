"""Testing on every path: each answer of a choice, and each order of the tasks."""

from pe_dsl.testing._explore import Exploration, explore

__all__ = ["Exploration", "explore"]
