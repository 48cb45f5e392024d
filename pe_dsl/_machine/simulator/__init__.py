"""The one scheduler behind `simulate` and `explore`, with its virtual clock and event loop."""
