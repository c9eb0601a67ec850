import numpy as np
import pytest

from viewer.core.colour import encode, to_bytes
from viewer.demos.catalogue import AIRPORT
from viewer.render.renderer import Renderer
from viewer.scene.camera import Camera
from viewer.scene.opening import open_scene
from viewer.scene.relief_fill import ReliefFill
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings
from viewer.textures.vector.loading import load
from viewer.textures.vector.walk import colours_at

FILL = 'texture = "demo:airport"\nfill = [{ region = "#b0a090", texture = "demo:cobbles", tile = 2 }]\n'
PLAZA = np.array([2000.0, 863.0, 0.0])


def opened(folder, text):
    (folder / "scene.toml").write_text(f"version = 1\n{text}{FILL}")
    scene = open_scene(Request((str(folder / "scene.toml"),), default_settings()))
    (fill,) = (each for each in scene.instances if isinstance(each.drawable, ReliefFill))
    return scene, fill


def in_the_region(points):
    packed = load(AIRPORT, default_settings())[0]
    shown = to_bytes(encode(colours_at(packed, points[:, :2] / (4000, -2500) + (0, 1))))
    return (np.abs(shown[:, :3] - np.array([0xB0, 0xA0, 0x90])) <= 1).all(axis=1)


@pytest.fixture(params=["plane", "drape"])
def filled(request, tmp_path, gpu):
    """The plaza's drawable, its place in the world, and the ground's height by x."""
    if request.param == "plane":
        scene, fill = opened(tmp_path, "[[plane]]\nsize = 4000\nposition = [2000, 1250, 0]\n")
    else:
        rows = (" ".join(str(x + 0.5) for x in range(40)) + "\n") * 25
        (tmp_path / "slope.asc").write_text(f"ncols 40\nnrows 25\nxllcorner 0\nyllcorner 0\ncellsize 100\n{rows}")
        corners = "[[0, 2500], [4000, 2500], [4000, 0], [0, 0]]"
        scene, fill = opened(tmp_path, f'terrain = {{ elevation = "slope.asc" }}\n[[drape]]\ncorners = {corners}\n')
    fill.drawable.upload(scope := gpu.scope())
    yield fill, lambda x: x / 100 * (request.param == "drape")
    scope.release()
    scene.close()


@pytest.mark.parametrize("shape", ["cube", "sphere"])
def test_solids_stand_on_the_region(filled, shape):
    fill, ground = filled
    assert not np.ptp(fill.corners(), axis=0).any()
    fill.drawable.begin_frame(default_settings().changed({"relief.shape": shape}), False)
    count = len(fill.drawable._spots[0])
    solids = fill.to_world(fill.drawable._mesh().positions).reshape(count, -1, 3)
    middles = (solids.min(axis=1) + solids.max(axis=1)) / 2
    assert 20 < count < 130
    assert in_the_region(middles).all()
    assert solids[..., 2].min(axis=1) == pytest.approx(ground(middles[:, 0]), abs=0.02)


def test_a_ray_finds_the_repeats_of_the_region_and_nothing_beside_it(filled):
    fill, ground = filled

    def hit(x, y):
        direction = np.array([0.3, 1, -0.4])
        return fill.drawable._intersect(None, fill.to_local(np.array([x, y, ground(x)]) - 9 * direction), direction)

    assert hit(1000, 1500) is None
    one, other = hit(2000, 863), hit(2001, 862.5)
    assert fill.to_world(one.position) == pytest.approx((2000, 863, ground(2000)), abs=0.02)
    assert other.uv - one.uv == pytest.approx((0.5, 0.25), abs=1e-3)
    assert one.du == pytest.approx((2, 0, ground(2)), abs=2e-3)
    assert one.normal[2] > 0.99


def test_the_keys_show_a_magnifier_and_solids(tmp_path, gpu):
    renderer = Renderer(gpu, opened(tmp_path, "[[plane]]\nsize = 4000\nposition = [2000, 1250, 0]\n")[0])
    view = Camera(tuple(np.add(PLAZA, (0, -30, 12))), tuple(PLAZA)).view((48, 32))
    plain = default_settings().changed({"unlit": True, "antialias": False, "filter": "nearest"})
    floor = renderer.render(view, plain).read()
    assert renderer.legends(PLAZA) == []
    renderer.render(view, plain.changed({"relief.magnifier": True}))
    (panel,) = renderer.legends(PLAZA)
    assert panel[..., :3].std() > 10
    assert renderer.legends(np.add(PLAZA, (0, -15, 6))) == []  # on something in front
    cubes = renderer.render(view, plain.changed({"relief.shape": "cube"})).read()
    assert 0.02 < (cubes != floor).any(axis=2).mean() < 0.8
    assert np.array_equal(renderer.render(view, plain).read(), floor)
    renderer.release()
