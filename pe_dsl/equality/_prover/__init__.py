"""`prove`. `verdict` and `rules` decide what is proved; `search` only suggests what to try."""
