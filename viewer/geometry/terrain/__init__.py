"""Private. The ground: its heights, its mesh, and what is laid over it or cut out of it."""
