"""`prove`. Only `rules` can accept a goal; `search` suggests which rule to try, and on what."""
