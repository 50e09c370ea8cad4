"""Regret, efficiency, losses and the paper's claims."""
