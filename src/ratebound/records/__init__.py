"""Provenance: the record that each job writes, and the audit of a chain of them."""
