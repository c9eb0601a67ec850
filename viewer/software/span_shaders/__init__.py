"""Span shaders: each turns the barycentrics s and t of a run into pixels of one kind of frame."""
