"""The trusted part of the prover.

    reduction      β, Lemma 5.1(3), and what each constant computes
    comparison     extensionality, cases and congruence
    computations   the laws of handlers and of a monad, on the paths that `machine` finds
    induction      for sequences, μ and μ°
    parametricity  free theorems, of which simulation and coinduction are instances
    objects        the terms to which none of these applies, as Python would see the difference

Each step either keeps the meaning of a value or replaces a goal by goals that imply it. Nothing
here imports `search`, and whatever that suggests is checked.
"""
