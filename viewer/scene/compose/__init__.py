"""Putting the techniques together: scene files, and several files on one command line."""
