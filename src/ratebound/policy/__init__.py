"""Dynamic programming: the best rates, the bound, and how well we know it."""
