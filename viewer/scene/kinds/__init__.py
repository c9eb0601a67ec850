"""Private. One module a kind of source: it wires a technique into a scene. See `viewer.scene.opening`."""
