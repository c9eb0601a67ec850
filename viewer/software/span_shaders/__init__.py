"""Painters: each turns the s and t of a run into pixels of one kind of frame."""
