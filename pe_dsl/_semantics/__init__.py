"""What terms mean: monads and algebras, Figures 3 and 4, and the boundary with Python."""
