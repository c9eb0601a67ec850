"""Terrain with its imagery, drapes and buildings."""
