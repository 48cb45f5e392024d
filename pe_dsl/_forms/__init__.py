"""The combinators that users write, such as `lam`, `let` and the operators on terms.

A form turns Python values and lambdas into terms by calling the kernel's typing rules. No form adds
a rule of its own, so a fault here cannot produce an ill-typed term.

Many functions take a `role` or a `form`. Both are only for error messages: a role describes an
argument, as in "the condition of `if_`", and a form is the name that the user called.
"""
