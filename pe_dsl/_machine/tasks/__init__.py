"""Groups of tasks: how one ends, and how it runs on asyncio."""
