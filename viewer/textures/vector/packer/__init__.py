"""Private. Drawings to quadtrees. It needs the compiler, so viewing a packed file must not import it."""
