"""Private. Drawings packed into quadtrees that a fragment shader walks."""
