"""Where the next parent lands: exactly, or estimated through the fitness function."""
