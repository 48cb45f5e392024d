"""Prints types and terms in the paper's notation.

Printing has four stages:

1. `types` and `terms` give each node a template, with holes for its parts. `sugar` first finds the
   derived forms, such as `let`, in the terms that they expand to.
2. `layout` fills the holes, has `names` choose the names, and abbreviates what is shared.
3. The result is one of the `formulas`, which know where a line may break.
4. One of the `notations` spells the formula as Unicode, ASCII, LaTeX or HTML.

A report about a program shows the user's own Python instead, which `sources` finds.
"""
