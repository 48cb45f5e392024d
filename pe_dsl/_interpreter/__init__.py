"""The reference engine, `interpret`, which follows Figures 3 and 4 of the paper literally.

It exists to be read beside the paper and to test the compiler against, so it is kept simple and not
fast. `terms` is Figure 4, `algebras` and `values` are Figure 3, and `handlers` supplies the monad
in which a term with handlers is interpreted.
"""
