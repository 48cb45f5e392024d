"""What every layer of the library may use. Nothing here knows about types or terms."""
