"""Prints types and terms in the paper's notation.

syntax → `templates` (`types`, `terms`, `sugar`) → `layout` (`names`) → `formulas` → `notations`
"""
