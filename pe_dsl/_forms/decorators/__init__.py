"""The forms that are written as decorators: `@do`, `@rec` and `@polymorphic`."""
