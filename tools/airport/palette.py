"""The plan's colours."""

GRASS, MOWN, MEADOW = "#7d9660", "#849d66", "#688250"
CROPS = ("#8fa268", "#9cab70", "#b3b27c", "#c2b787", "#879c62", "#a59a74", "#7b945c", "#a8b078")
FOREST, CANOPY, LEAF, SUNLIT_LEAF = "#425f41", "#4b6a46", "#54744a", "#668655"
WATER, SHALLOWS, GRAVEL = "#527c90", "#7aa0a6", "#b4ad98"

RUNWAY, TAXIWAY, SHOULDER, ROAD = "#45484d", "#54575b", "#7f817d", "#65686b"
CONCRETE, JOINT, SLABS = "#a6a6a1", "#777874", ("#9e9f9b", "#aeaea8", "#a2a29b")
COBBLES = "#b0a090"  # The forecourt alone has this colour, so that a scene can fill it with a relief material.

WHITE, YELLOW, RED, BLACK = "#efefe9", "#ecbe2e", "#b93630", "#1b1c1f"
ROOF, ROOF_SHADE, ROOF_EDGE, GLASS, TILES = "#d5d8d9", "#b9bfc3", "#8d959b", "#55798f", ("#b0705a", "#8f5947")
STEEL, ALLOY, IRON, DARK_IRON = "#d5d7d8", "#9da2a6", "#5d5751", "#37332f"
LIVERIES = ("#274b7c", "#b23b34", "#23756f", "#d38a2c")
CAR_PAINTS = ("#e6e6e2", "#e6e6e2", "#aab0b5", "#aab0b5", "#2f343b", "#35557f", "#9c3833", "#c9bb98")
