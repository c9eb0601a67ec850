"""The side panel, in Dear ImGui. Only `gui.py` and what it imports need that library."""
