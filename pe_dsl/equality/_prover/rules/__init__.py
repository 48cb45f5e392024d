"""The trusted part of the prover.

    checker        accepts a goal: directly, by a hypothesis, or by a hint that checks
    reduction      β, Lemma 5.1(3), and what each constant computes
    comparison     extensionality, cases and congruence
    computations   the laws of handlers and of a monad, on the paths that `machine` finds
    induction      for sequences, μ and μ°
    parametricity  free theorems, of which simulation and coinduction are instances

Each rule either keeps the meaning of a value, or replaces a goal by goals that imply it. Nothing
here imports `search`, and whatever the search suggests is checked.

Four modules keep the rules true of Python, whose objects are not mathematical values:

    theory         which laws the terms and the monad allow
    objects        the terms on which no rule may be used
    type_checks    makes a check that may raise count as an effect
    parameters     compares the defaults and keywords of two programs

An *unknown* is a variable of which nothing is assumed. An *event* is a computation that the rules
cannot look into, such as an unknown or an operation of the monad. A *cell* is a state, an
environment or a log of the monad.
"""
