"""CSV in, picture out. Each module has a `draw` that takes its tables and gives a figure."""
