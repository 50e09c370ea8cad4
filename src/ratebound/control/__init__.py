"""Controllers, their simulation, and their exact running times."""
