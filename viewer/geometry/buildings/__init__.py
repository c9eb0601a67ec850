"""Private. Buildings: footprints, their walls and roofs, and the textures of their facades."""
