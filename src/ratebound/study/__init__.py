"""A study: its validated config, its plan of jobs, its folder and its published snapshot."""
