"""The term formers and type formers of the calculus, as users write them."""
