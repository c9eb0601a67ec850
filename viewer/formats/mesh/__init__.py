"""Meshes and illumination maps: PLY, OBJ, glTF and VRML97."""
