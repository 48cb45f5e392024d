"""Makes `Term` and `Type` the generic classes in modules whose own annotations serve users."""
