"""How values cross between Python and an engine."""
