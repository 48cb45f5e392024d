"""Facts about terms and about the intermediate form. Nothing here changes either."""
