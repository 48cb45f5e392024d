"""The static face of the core. These modules exist for type checkers alone."""
