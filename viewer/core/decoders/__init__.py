"""Image files as rows of their own values. core/images.py is the way in.

They lie in core/ because the readers of meshes, materials and maps all need them, and do not import each other.
"""
