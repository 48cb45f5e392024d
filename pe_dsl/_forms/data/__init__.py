"""What Python's operators, subscripts and sequence functions mean on terms."""
