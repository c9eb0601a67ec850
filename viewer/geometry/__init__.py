"""Private. Where a surface is, and its texture coordinates. A geometry knows no texture."""
