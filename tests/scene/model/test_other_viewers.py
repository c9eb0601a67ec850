"""view3dscene and f3d must show what we show."""

import importlib.util
import shutil
import subprocess
import sys

import numpy as np
import pytest

from tests.formats.mesh.samples import QUADRANTS, box_faces, ply_of_faces, png, save
from viewer.atlases.export import make_atlases
from viewer.atlases.options import Options
from viewer.core.compare import psnr
from viewer.core.images import read_rgba

SIZE = (240, 240)
VIEWPOINT = "\nViewpoint { position 4 1.6 4.8 orientation 0 1 0 0.3 fieldOfView 1.2 }\n"
SHOT = {"eye": (4, 1.6, 4.8), "look_at": (4 - np.sin(0.3), 1.6, 4.8 - np.cos(0.3)), "fov": np.degrees(1.2)}
F3D = """
import sys, f3d
engine = f3d.Engine.create_egl() if sys.platform == "linux" else f3d.Engine.create(True)
engine.window.size = {size}
engine.scene.add(sys.argv[1])
camera = engine.window.camera
camera.position, camera.focal_point, camera.view_up, camera.view_angle = {eye}, {look_at}, (0, 1, 0), {fov}
engine.window.render_to_image().save(sys.argv[2])
"""
NODES = """#VRML V2.0 utf8
Viewpoint { position 0 2.5 13 orientation 1 0 0 -0.18 }
Background { skyColor 0 0 0 }
PROTO Thing [ field SFVec3f at 0 0 0 field SFNode shape NULL field SFNode placement NULL ] {
  Transform { translation IS at rotation 0 1 0 0.5 scale 1.2 1 1 scaleOrientation 0 0 1 0.4 center 0.3 0 0
    children Shape { geometry IS shape
      appearance Appearance { texture ImageTexture { url "q.png" } textureTransform IS placement } } } }
Thing { at -3.3 3 0 shape Sphere {} }  Thing { at 0 3 0 shape Cone {} }  Thing { at 3.3 3 0 shape Box {} }
Thing { at -3.3 -1 0 shape Cylinder {} }
Thing { at 0 -1.5 0 shape Extrusion { spine [0 0 0, 0 1 0, 1 2 0, 1 3 0.5] scale [.5 .5 .4 .4 .5 .5 .3 .5] } }
Thing { at 2 -1 0 shape ElevationGrid { xDimension 3 zDimension 3 height [2 2 2 1 1 1 0 0 0] } }
Thing { at -1 -4.5 0 placement TextureTransform { rotation .4 scale 2 1 center .2 .1 translation .3 0 }
  shape IndexedFaceSet { coord Coordinate { point [0 0 0 3 0 0 3 2 0 1 .7 0 0 2 0] }
    convex FALSE coordIndex [0 1 2 3 4] } }
"""


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    faces = np.concatenate([box_faces((0, 0, 0), (8, 3, 5), inwards=True), box_faces((2, 0, 1), (3.5, 1, 2.5))])
    text = ply_of_faces(faces, lambda x, y, z: (30 + 90 * x, 40 + 200 * y, 700 - 120 * z + 10 * x * y))
    return save(tmp_path_factory.mktemp("room") / "room.ply", text)


def exported(source, name):
    make_atlases(source, source.with_name(name), Options(max_atlases=1, atlas_size=256))
    return source.with_name(name)


def view3dscene(path):
    if not (shutil.which("view3dscene") and shutil.which("xvfb-run")):
        pytest.skip("view3dscene or xvfb-run is absent")
    output = path.with_suffix(".shot.png")
    command = ["xvfb-run", "-a", "view3dscene", path, "--geometry", "{}x{}".format(*SIZE), "--screenshot", "0", output]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True)
    assert "Warning" not in done.stdout + done.stderr
    return read_rgba(output)


def test_view3dscene_shows_the_wrl_as_we_do(source, render):
    path = exported(source, "room.wrl")
    path.write_text(path.read_text() + VIEWPOINT)
    assert psnr(view3dscene(path), render(path, size=SIZE, **SHOT)) > 42


def test_f3d_shows_the_glb_as_we_do(source, render):
    # Its own OpenSSL cannot load into a process that holds the system's, so it is not imported here.
    if not importlib.util.find_spec("f3d"):
        pytest.skip("f3d is absent")
    path, output = exported(source, "room.glb"), source.with_name("f3d.png")
    script = F3D.format(size=SIZE, **{name: np.array(value).tolist() for name, value in SHOT.items()})
    subprocess.run([sys.executable, "-c", script, path, output], capture_output=True, timeout=300, check=True)
    assert psnr(read_rgba(output), render(path, size=SIZE, **SHOT)) > 42


def test_view3dscene_shows_vrml_nodes_as_we_do(tmp_path, render):
    save(tmp_path / "q.png", png(QUADRANTS.repeat(2, 0).repeat(2, 1)))
    path = save(tmp_path / "nodes.wrl", NODES)
    ours, theirs = render(path, size=SIZE, set={"background": "black"}).astype(int), view3dscene(path)
    drawn, wrong = ours[..., :3].any(axis=2), np.abs(ours - theirs).max(axis=2) > 128
    assert drawn.mean() > 0.2 and wrong.sum() < 0.03 * drawn.sum()
