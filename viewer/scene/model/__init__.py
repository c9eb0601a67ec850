"""A model with its own materials and light: opening it, grading it and drawing it."""
