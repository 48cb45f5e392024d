"""What a model is, and whether it gives a term a meaning."""
