"""Readers of PDF, PostScript and GeoJSON. Each gives a Drawing."""
