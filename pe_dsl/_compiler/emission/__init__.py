"""From the intermediate form to Python's syntax trees, and on to code objects."""
