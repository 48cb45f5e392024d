"""The machine itself: frames on the heap, in one segment for each handler."""
