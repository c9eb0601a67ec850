"""Private. Drawings to quadtrees. It imports numba, so viewing a packed file must not import it."""
