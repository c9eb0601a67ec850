"""Baked light over another texture."""
