"""Scene files that show one repeat of a texture on each geometry, and what the frame must then be, in closed form."""

import json
from dataclasses import dataclass

import numpy as np
from PIL import Image

from viewer.core.colour import to_linear, to_srgb

SIZE, FOV, SIDE = (96, 96), 36.0, 8.0
AZIMUTH, ELEVATION = 215.0, 40.0
SKYLIGHT, SUNLIGHT = np.array([0.30, 0.35, 0.44]), np.array([0.98, 0.92, 0.80])

# Each is 2 x 2, with the top row first.
COLOURS = np.array([[(220, 50, 40), (60, 190, 70)], [(50, 80, 210), (225, 205, 60)]], np.uint8)
LIGHT = np.array([[(255, 240, 220), (150, 150, 150)], [(190, 200, 230), (110, 100, 90)]], np.uint8)
DEPTH = 0.15

_MARGIN = 0.04
"""In uv: a little over a pixel. Nearer than this to an edge of the pattern, filters differ."""
_LEVEL = 'imagery = "land.png"'


@dataclass(frozen=True)
class Square:
    """`scene` puts a texture, whose keys replace KEYS, on the points corner + u across + v down."""

    scene: str
    corner: tuple
    across: tuple
    down: tuple

    @property
    def normal(self):
        normal = np.cross(self.down, self.across)
        return normal / np.linalg.norm(normal)

    @property
    def middle(self):
        return self.corner + np.add(self.across, self.down) / 2

    @property
    def eye(self):
        """Off to one side and above, so that a relief's parallax shows along both u and v."""
        return self.middle + 1.5 * SIDE * self.normal + 0.9 * np.array(self.across) - 0.8 * np.array(self.down)

    def write(self, folder, keys):
        camera = f'{{name = "a", eye = {self.eye.tolist()}, look_at = {self.middle.tolist()}, fov = {FOV}}}'
        head = f"sun = {{azimuth = {AZIMUTH}, elevation = {ELEVATION}}}\ncamera = [{camera}]\n"
        (folder / "scene.toml").write_text(head + self.scene.replace("KEYS", keys), "utf-8")
        return folder / "scene.toml"

    def uvs(self, below=0.0):
        """Where each pixel's ray meets the square's plane, once that has sunk by so many repeats."""
        forward = (self.middle - self.eye) / np.linalg.norm(self.middle - self.eye)
        right = np.cross(forward, (0, 0, 1)) / np.hypot(*forward[:2])
        y, x = (2 * (np.indices(SIZE)[..., None] + 0.5) / SIZE[0] - 1) * np.tan(np.radians(FOV / 2))
        rays = forward + x * right + y * np.cross(forward, right)
        corner = self.corner - self.normal * below * np.linalg.norm(np.cross(self.across, self.down)) ** 0.5
        points = self.eye + rays * ((corner - self.eye) @ self.normal / (rays @ self.normal))[..., None]
        return (points - corner) @ np.linalg.pinv(np.array([self.across, self.down]))

    def expected(self, albedo, below=0.0):
        """The frame in sRGB levels for 2 x 2 linear albedos, and the pixels at which it holds."""
        bearing, height = np.radians([AZIMUTH, ELEVATION])
        sun = np.array([np.sin(bearing) * np.cos(height), np.cos(bearing) * np.cos(height), np.sin(height)])
        light = SKYLIGHT * (0.7 + 0.3 * self.normal[2]) + SUNLIGHT * max(self.normal @ sun, 0)
        uvs = self.uvs(below)
        column, row = np.moveaxis((uvs % 1 >= 0.5).astype(int), 2, 0)
        inside = (np.abs(np.dstack([self.uvs(), uvs]) - 0.5) < 0.5 - _MARGIN).all(axis=2)
        plain = (np.abs(uvs % 0.5 - 0.25) < 0.25 - _MARGIN).all(axis=2)
        # The relief's one peak, and its shadow, are round the corner of each repeat.
        clear = np.linalg.norm(uvs - uvs.round(), axis=2) > 1.8 * below
        return 255 * to_srgb(np.minimum(albedo[row, column] * light, 1)), inside & plain & clear


GEOMETRIES = {
    "plane": Square(
        "plane = [{KEYS, size = [8, 8], position = [1, 2, 3], rotation = [30, 0, 0]}]",
        (-3, 2 + 12**0.5, 5),
        (8, 0, 0),
        (0, -(48**0.5), -4),
    ),
    "mesh": Square('mesh = [{KEYS, source = "square.obj", up = "z"}]', (0, 0, 8), (4.8, -6.4, 0), (-3.84, -2.88, -6.4)),
    "terrain": Square(
        f'terrain = {{{_LEVEL}, elevation = "slope.asc"}}\n'
        "drape = [{KEYS, corners = [[24, 32], [32, 32], [32, 24], [24, 24]]}]",
        (24, 32, 0.3 * 24 - 0.2 * 32 + 20),
        (8, 0, 2.4),
        (0, -8, 1.6),
    ),
    "walls": Square(
        f'terrain = {{{_LEVEL}, buildings = "town.geojson", walls = {{KEYS, tile = 8}}}}',
        (24, 24, 8),
        (8, 0, 0),
        (0, 0, -8),
    ),
    "roofs": Square(
        f'terrain = {{{_LEVEL}, buildings = "town.geojson", roofs = {{KEYS, tile = 8}}}}',
        (24, 32, 8),
        (8, 0, 0),
        (0, -8, 0),
    ),
}

_ALBEDO = to_linear(COLOURS / 255)
# A scene file's keys, the albedos, and how far below the surface they lie.
TEXTURES = {
    "image": ('texture = "quarters.png"', _ALBEDO, 0.0),
    "drawing": ('texture = "quarters.svg"', _ALBEDO, 0.0),
    "relief": (f'texture = "pit", depth = {DEPTH}', _ALBEDO, DEPTH),
    "lightmap": ('texture = "quarters.png", lightmap = "light.png"', _ALBEDO * to_linear(LIGHT / 255), 0.0),
    "tiles": ('texture = "large.png", stream = true', _ALBEDO, 0.0),
}


def write_inputs(folder):
    def quarters(name, colours, side):
        Image.fromarray(colours.repeat(side // 2, axis=0).repeat(side // 2, axis=1)).save(folder / name)

    (folder / "pit").mkdir()
    for name, side in (("quarters.png", 64), ("large.png", 1024), ("pit/colour.png", 64)):
        quarters(name, COLOURS, side)
    quarters("light.png", LIGHT, 64)
    # A relief hangs from its highest texel, so one peak sinks all the rest by the whole depth.
    Image.fromarray(np.pad(np.full((1, 1), 255, np.uint8), (0, 63))).save(folder / "pit/height.png")
    squares = "".join(
        f'<rect x="{x}" y="{y}" width="1" height="1" fill="#{COLOURS[y, x].tobytes().hex()}"/>'
        for y, x in np.ndindex(2, 2)
    )
    (folder / "quarters.svg").write_text(f'<svg viewBox="0 0 2 2">{squares}</svg>')

    mesh, uvs = GEOMETRIES["mesh"], [(0, 0), (0, 1), (1, 1), (1, 0)]
    corners = mesh.corner + np.array(uvs) @ (mesh.across, mesh.down)
    lines = [*(f"v {x} {y} {z}" for x, y, z in corners), *(f"vt {u} {1 - v}" for u, v in uvs), "f 1/1 2/2 3/3 4/4"]
    (folder / "square.obj").write_text("\n".join(lines))

    Image.new("RGB", (64, 64), "grey").save(folder / "land.png")
    (folder / "land.pgw").write_text("1\n0\n0\n-1\n0.5\n63.5\n")
    rows, columns = 2 * np.indices((32, 32)) + 1
    header = "ncols 32\nnrows 32\nxllcorner 0\nyllcorner 0\ncellsize 2"
    np.savetxt(folder / "slope.asc", 0.3 * columns - 0.2 * (64 - rows) + 20, "%.3f", header=header, comments="")
    footprint = {"type": "Polygon", "coordinates": [[(24, 24), (32, 24), (32, 32), (24, 32), (24, 24)]]}
    (folder / "town.geojson").write_text(
        json.dumps({"type": "Feature", "properties": {"height": SIDE}, "geometry": footprint})
    )
