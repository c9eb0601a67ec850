"""Checks that a user runs: of their driver."""
