"""The prover behind `prove`.

It has two halves. Only `rules` can accept a goal. `search` suggests inductions and relations, which
the rules check, so a fault in the search can lose a proof but cannot make one. `verdict` runs the
two within a budget, and `proof` shows the result.

The prover runs both terms on unknown inputs and compares their paths. Rewriting with equations was
turned down, because the laws of effects and of induction have no normal forms to rewrite towards.
"""
