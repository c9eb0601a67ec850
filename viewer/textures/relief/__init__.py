"""Private. Height-mapped materials and their filters."""
