"""Filter effects. `effects.filtered` is the entry point.

A `filter` value becomes a graph of primitives (`graph`, `functions`). resvg draws the parts of it that need pixels,
from a document written here out of our own nodes (`writer`), so it sees neither the user's file nor any link.
"""
