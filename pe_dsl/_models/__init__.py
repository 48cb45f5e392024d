"""What the engines need to know about monads and algebras, which together are called models."""
