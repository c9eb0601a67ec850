"""Private. Tiles in a fixed GPU cache behind a page table: what virtual textures and the terrain's heights share."""
