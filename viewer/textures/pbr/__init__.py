"""A model's material: normal, roughness, occlusion and emissive maps over a base colour."""
