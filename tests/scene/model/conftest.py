"""A lit wall in each form that the viewer takes. The exports are made here, so that no converter is compiled."""

from contextlib import ExitStack

import numpy as np
import pytest

from tests.formats.mesh.samples import SQUARE, ply, save
from viewer.core.colour import to_bytes, to_srgb
from viewer.core.mesh import CLAMP, Material, Mesh, Model, Page, TextureImage
from viewer.core.tone import Tone
from viewer.formats.mesh.writers import write_model
from viewer.render.renderer import Renderer
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request, Scene
from viewer.scene.settings import default_settings
from viewer.scene.shot import Shot


class Wall:
    """The unit square, with a diffuse colour, under light that runs from 100 lux at its left to 1,100 at its right."""

    diffuse, tone, side = (0.8, 0.5, 0.2), Tone("photographic", 500.0), 64

    def __init__(self, folder):
        save(folder / "wall.mtl", "newmtl paint\nKd 0.8 0.5 0.2\n")
        lux = [[self.lux(float(x))] * 3 for x in SQUARE[:, 0]]
        self.ply = save(folder / "wall.ply", ply(SQUARE, [(0, 1, 2, 3)], lux, comments=["mtllib wall.mtl"]))
        page = np.tile(self.lux((np.arange(self.side) + 0.5) / self.side)[:, None], (self.side, 1, 3)).astype(
            np.float32
        )
        pixels = np.dstack(
            [to_bytes(to_srgb(self.tone.apply(page * self.diffuse))), np.full(page.shape[:2], 255, np.uint8)]
        )
        uvs, triangles = (SQUARE[:, :2] * (1, -1) + (0, 1)).astype(np.float32), np.array([(0, 1, 2), (0, 2, 3)])
        atlas, paint = (
            Material(texture=TextureImage(pixels, (CLAMP, CLAMP)), unlit=True),
            Material("paint", self.diffuse, unlit=True),
        )
        baked = Model([Mesh(SQUARE, triangles, atlas, uvs, page=0)], [Page(page[..., :1])], self.tone)
        separate = Model(
            [Mesh(SQUARE, triangles, paint, page=0, light_uvs=uvs)], [Page(page)], self.tone, separate=True
        )
        self.glb, self.wrl, self.separate = folder / "wall.glb", folder / "wall.wrl", folder / "separate.glb"
        for model, path in ((baked, self.glb), (baked, self.wrl), (separate, self.separate)):
            write_model(model, path)

    @staticmethod
    def lux(x):
        return 100 + 1000 * x


@pytest.fixture(scope="session")
def wall(tmp_path_factory):
    return Wall(tmp_path_factory.mktemp("wall"))


@pytest.fixture
def drawn(gpu):
    """A renderer that has drawn one frame, as the window's has."""
    with ExitStack() as stack:

        def draw(*sources, size=(64, 64), set=None, **shot):
            chosen, shot = default_settings().changed(set or {}), Shot(**shot)
            scene = (
                sources[0] if isinstance(sources[0], Scene) else open_scene(Request(tuple(map(str, sources)), chosen))
            )
            renderer = Renderer(gpu, scene)
            stack.callback(renderer.release)
            renderer.draw(shot.view(scene, size), chosen)
            return renderer

        yield draw
