"""The trusted core: types, terms and the rules of Figure 1. No term is made anywhere else."""
