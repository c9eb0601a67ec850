"""Streamed images on meshes and planes. Small ones are made to stream, and held to the same frame drawn without."""

import threading
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.formats.mesh.samples import gltf, png, save
from viewer.core import progress
from viewer.core.mesh import CLAMP, MIRROR, REPEAT, Material, Mesh, Model, TextureImage
from viewer.core.shading import Map, Shading
from viewer.core.texture_image import EncodedImage
from viewer.formats.mesh import gltf_file
from viewer.gpu.target import Target
from viewer.render import feedback
from viewer.render.drawable import Instance
from viewer.render.renderer import Renderer
from viewer.scene.model.drawable import ModelDrawable
from viewer.scene.model.images import Residency
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request, Scene
from viewer.scene.settings import default_settings
from viewer.scene.shot import Shot
from viewer.streaming import sources, streamer
from viewer.streaming.keys import parts_of
from viewer.streaming.pool import TilePool

INPUTS = Path(__file__).parents[1] / "frames" / "inputs"
RESIDENT = {"unlit": True, "antialias": False, "background": "black"}
STREAMED = RESIDENT | {"tiles.resident_mb": 0, "tiles.budget_mb": 32}
SQUARE, HALVES = np.array([(0.0, 0), (0, 1), (1, 1), (1, 0)]), np.array([(0, 1, 2), (0, 2, 3)], np.int32)


def picture(width, height, seed=0):
    """With detail at several scales, and edges that do not match."""
    random = np.random.default_rng(seed)
    layers = (
        random.integers(0, 86, (height // k + 1, width // k + 1, 3)).repeat(k, 0).repeat(k, 1) for k in (1, 8, 64)
    )
    colours = sum(layer[:height, :width] for layer in layers)
    return np.dstack([colours, np.full((height, width), 255)]).astype(np.uint8)


def quad(image, left=0.0, z=0.0, span=(0, 1), **material):
    """A unit square that faces +z."""
    positions = np.column_stack([SQUARE[:, 0] + left, 1 - SQUARE[:, 1], np.full(4, z)])
    uvs = (span[0] + SQUARE * (span[1] - span[0])).astype(np.float32)
    return Mesh(positions, HALVES, Material(texture=image, unlit=True, **material), uvs)


def head_on(x=0.5, y=0.5, side=1.0):
    return Shot(eye=(x, y, side / 2), look_at=(x, y, 0.0), fov=90, up=(0.0, 1.0, 0.0))


def decibels(a, b):
    return 10 * np.log10(255**2 / max(np.mean((a[..., :3] - b[..., :3].astype(float)) ** 2), 1e-6))


class Viewer:
    def __init__(self, gpu, source, values):
        self.settings = default_settings().changed(values)
        if isinstance(source, list):
            drawable = ModelDrawable("model", self.settings, lambda: Model(source, photometric=False))
            self.scene = Scene("model", [Instance(drawable)])
        else:
            self.scene = open_scene(Request((str(source),), self.settings))
        self.renderer = Renderer(gpu, self.scene)
        self.pool = TilePool.of(self.renderer.gpu)

    def frame(self, shot, size=(128, 128), **values):
        chosen = shot.settings(self.scene, self.settings.changed(values))
        return self.renderer.render(shot.view(self.scene, size), chosen).read()

    def glance(self, shot, moving=False):
        """One of the window's frames, and whether it is whole."""
        view, renderer = shot.view(self.scene, (128, 128)), self.renderer
        settled = renderer.draw(view, self.settings, interactive=True, moving=moving)
        picture = Target(renderer.gpu, view.size, "f1")
        renderer.linear_target.encode_to(picture.framebuffer)
        pixels = picture.read()
        picture.release()
        return pixels, settled

    def settle(self, shot):
        deadline = time.monotonic() + 120
        while not (drawn := self.glance(shot))[1]:
            assert time.monotonic() < deadline
            time.sleep(0.005)
        return drawn[0]

    def held(self, layer, level):
        """The columns and rows of the tiles that the last frame asked for."""
        layers, levels, xs, ys = parts_of(self.pool.images[layer - 1].streamer.requests.keys)
        return set(zip(*(each[(layers == layer) & (levels == level)].tolist() for each in (xs, ys)), strict=True))


@pytest.fixture
def viewing(gpu, monkeypatch):
    monkeypatch.setattr(streamer, "FADE_SECONDS", 1e-9)

    @contextmanager
    def opened(source, values=STREAMED):
        viewer = Viewer(gpu, source, values)
        try:
            yield viewer
        finally:
            viewer.renderer.release()

    return opened


@pytest.mark.parametrize("wrap", [(REPEAT, REPEAT), (MIRROR, MIRROR), (CLAMP, CLAMP), (MIRROR, CLAMP)])
@pytest.mark.parametrize(("size", "least"), [((512, 256), 52), ((500, 333), 40)], ids=["even", "odd"])
def test_wrapping_and_anisotropy_are_those_of_a_whole_mipmap(viewing, wrap, size, least):
    meshes = [quad(TextureImage(picture(*size), wrap), span=(-1.3, 2.2))]
    grazing = Shot(eye=(0.3, 0.1, 0.03), look_at=(0.5, 0.4, 0.0), up=(0.0, 0.0, 1.0))
    shots = (grazing, head_on(1.3 / 3.5, 1.2 / 3.5, 0.01), head_on(2.3 / 3.5, 2.2 / 3.5, 0.2))
    with viewing(meshes) as streamed, viewing(meshes, RESIDENT) as whole:
        assert min(decibels(streamed.frame(shot), whole.frame(shot)) for shot in shots) > least
        assert (len(streamed.pool.images), len(whole.pool.images)) == (1, 0)


def test_a_close_view_shows_the_files_own_texels_and_holds_only_their_tiles(viewing):
    pixels = picture(8192, 256)
    mesh = replace(quad(TextureImage(EncodedImage(png(pixels), "strip"))), positions=quad(None).positions * (32, 1, 1))
    with viewing([mesh]) as viewer:
        frame = viewer.frame(head_on(5000 / 256, 0.5, 0.5))
        assert np.abs(frame - pixels[64:192, 4936:5064].astype(int)).max() <= 2
        assert viewer.held(1, 0) == {(38, 0), (39, 0), (38, 1), (39, 1)}


@pytest.mark.parametrize(("cutoff", "shows"), [(None, False), (0.5, True)], ids=["opaque", "cut out"])
def test_what_lies_behind_needs_tiles_only_if_it_may_show(viewing, cutoff, shows):
    front = picture(256, 256)
    front[::2, :, 3] = 0
    meshes = [quad(TextureImage(front), alpha_cutoff=cutoff), quad(TextureImage(picture(256, 256, 1)), z=-0.01)]
    with viewing(meshes) as viewer:
        viewer.frame(head_on(side=0.5))
        assert (len(viewer.held(1, 0)), len(viewer.held(2, 0))) == (4, 4 * shows)


def test_the_window_goes_on_while_it_tiles_and_ends_at_what_render_gives(viewing, monkeypatch):
    meshes, gate, tiled = [quad(TextureImage(picture(300, 300, 7)))], threading.Event(), sources.ImageSource.tiled
    monkeypatch.setattr(sources.ImageSource, "tiled", lambda *words: gate.wait(60) and tiled(*words))
    with viewing(meshes) as window:
        frame, settled = window.glance(head_on(side=0.8))
        assert not settled and len(np.unique(frame[..., :3])) == 1 and frame.min() > 100
        assert progress.current().label == "Tiling model"
        assert "1 texture to tile" in window.renderer.status(None)[-1]
        gate.set()
        frame = window.settle(head_on(side=0.8))
        assert progress.current() is None and not window.renderer.has_late_data()
    with viewing(meshes) as first, viewing(meshes) as second:
        assert np.array_equal(first.frame(head_on(side=0.8)), second.frame(head_on(side=0.8)))
        assert np.abs(frame - first.frame(head_on(side=0.8)).astype(int)).max() <= 1


def test_a_flight_is_not_settled_by_the_tiles_of_an_earlier_view(viewing):
    meshes = [quad(TextureImage(picture(512, 512))), quad(TextureImage(picture(512, 512, 1)), left=5)]
    with viewing(meshes) as window:
        window.settle(head_on(side=0.2))
        window.glance(head_on(side=0.21))  # A new pass, so that none falls due in the next frames.
        window.glance(head_on(side=0.2), moving=True)
        # A material that no pass has met yet is plain grey, and not some other image.
        frame, settled = window.glance(head_on(5.5, side=0.2), moving=True)
        assert not settled and len(np.unique(frame[..., :3])) == 1 and window.renderer.has_late_data()
        assert (
            np.abs(window.settle(head_on(5.5, side=0.2)) - window.frame(head_on(5.5, side=0.2)).astype(int)).max() <= 1
        )


def test_frozen_tiles_stay_as_the_camera_moves(viewing):
    with viewing([quad(TextureImage(picture(512, 512)))]) as viewer:
        viewer.frame(head_on(0.1, 0.9, 0.1))
        frozen = viewer.frame(head_on(0.9, 0.1, 0.1), **{"tiles.freeze": True})
        assert viewer.held(1, 0) == {(0, 0)}
        assert 15 < decibels(frozen, viewer.frame(head_on(0.9, 0.1, 0.1))) < 30
        assert viewer.held(1, 0) == {(3, 3)}
        assert "tiles" in viewer.scene.controls.groups


def test_many_textures_keep_to_a_small_budget_and_say_that_it_is_too_small(viewing, caplog):
    meshes = [quad(TextureImage(picture(512, 512, seed)), left=seed) for seed in range(4)]
    with viewing(meshes, STREAMED | {"tiles.budget_mb": 1}) as viewer, viewing(meshes, RESIDENT) as whole:
        for x in (0.5, 1.5, 2.5, 3.5, 0.5):
            assert decibels(*(each.frame(head_on(x, side=0.2)) for each in (viewer, whole))) > 50
        assert not caplog.messages
        assert decibels(*(each.frame(head_on(2), (1024, 256)) for each in (viewer, whole))) > 20
        assert viewer.pool.bytes <= 1 << 20
    assert len(caplog.messages) == 1 and "Raise tiles.budget_mb" in caplog.messages[0]


def test_the_terrain_shares_the_budget(viewing):
    with viewing(INPUTS / "streamed.toml", STREAMED | {"tiles.budget_mb": 3}) as viewer:
        imagery = viewer.scene.instances[0].drawable.imagery
        before = imagery.streamer.bytes
        viewer.pool.allocate(viewer.renderer.gpu, viewer.settings)
        assert 1 << 20 < imagery.streamer.bytes < before
        assert 1 << 20 < viewer.pool.bytes <= (3 << 20) - imagery.streamer.bytes


@pytest.mark.parametrize("values", [RESIDENT, STREAMED], ids=["resident", "streamed"])
@pytest.mark.parametrize(("length", "cause"), [(0, "empty"), (5, "cut off"), (2000, "cut off")])
def test_one_unreadable_texture_is_named_and_the_rest_shows(viewing, tmp_path, caplog, values, length, cause):
    save(tmp_path / "bad.png", png(picture(64, 64))[:length])
    save(tmp_path / "good.png", png(np.full((8, 8, 3), (200, 100, 50))))
    save(tmp_path / "a.mtl", "newmtl bad\nmap_Kd bad.png\nnewmtl good\nmap_Kd good.png")
    corners = "".join(f"v {x} {y} 0\n" for x in range(3) for y in range(2))
    faces = "usemtl bad\nf 1/1 3/1 4/1 2/1\nusemtl good\nf 3/1 5/1 6/1 4/1"
    with viewing(save(tmp_path / "a.obj", f"mtllib a.mtl\n{corners}vt 0 0\n{faces}"), values) as viewer:
        assert viewer.frame(head_on(1.0))[64, (32, 96), :3].tolist() == [[255, 255, 255], [200, 100, 50]]
    assert len(caplog.messages) == 1 and "bad.png" in caplog.messages[0] and cause in caplog.messages[0]


def test_a_texture_that_changes_is_tiled_again(viewing, tmp_path):
    for colour, side in (((200, 100, 50), 8), ((10, 20, 230), 9)):
        Image.new("RGB", (side, side), colour).save(path := tmp_path / "a.png")
        with viewing([quad(TextureImage(EncodedImage(path, path)))]) as viewer:
            assert tuple(viewer.frame(head_on())[64, 64, :3]) == colour


def test_a_large_buffers_images_stay_in_their_file(viewing, tmp_path, monkeypatch):
    monkeypatch.setattr(gltf_file, "_LARGEST_HELD", 100)
    pixels, document = picture(128, 128), gltf({"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}})
    data = save(tmp_path / "images.bin", b"padding" + png(pixels)).stat().st_size
    document["bufferViews"].append({"buffer": len(document["buffers"]), "byteOffset": 7, "byteLength": data - 7})
    document["buffers"].append({"uri": "images.bin", "byteLength": data})
    document |= {"images": [{"bufferView": len(document["bufferViews"]) - 1}], "textures": [{"source": 0}]}
    with viewing(save(tmp_path / "a.gltf", document)) as viewer:
        assert viewer.scene.instances[0].drawable.batches.meshes[0].material.texture.source.content.start == 7
        assert np.abs(viewer.frame(head_on()) - pixels.astype(int)).max() <= 2


@pytest.mark.parametrize(
    ("name", "debug"), [("baked", "off"), ("baked", "pages"), ("separate", "off"), ("separate", "pages")]
)
def test_atlases_and_pages_of_light_look_the_same_streamed(viewing, name, debug):
    shot, path = Shot(eye=(0.5, 0.5, 1.4), look_at=(0.8, 0.5, 0.0)), INPUTS / f"{name}.glb"
    with viewing(path) as streamed, viewing(path, RESIDENT) as whole:
        assert decibels(streamed.frame(shot, debug=debug), whole.frame(shot, debug=debug)) > 48
        assert {"baked": "colour", "separate": "light"}[name] in {image.kind for image in streamed.pool.images}


def test_a_materials_maps_shade_the_same_streamed(viewing):
    shots = (Shot(eye=(0.2, 0.4, z), look_at=(1.0, 1.0, 0.0)) for z in (0.6, 9.0))
    with viewing(INPUTS / "udim.obj") as streamed, viewing(INPUTS / "udim.obj", RESIDENT) as whole:
        assert min(decibels(streamed.frame(shot, unlit=False), whole.frame(shot, unlit=False)) for shot in shots) > 45
        assert {image.kind for image in streamed.pool.images} == {"colour", "data"}


def test_a_drawings_region_streams_only_where_it_shows(viewing, tmp_path):
    save(tmp_path / "fill.png", png(picture(512, 512)))
    save(tmp_path / "a.svg", '<svg viewBox="0 0 4 4"><path d="M0 0H3.9L0 3.9z" fill="red"/></svg>')
    plane = 'plane = [{texture = "a.svg", size = 4, fill = [{region = "red", texture = "fill.png", tile = 4}]}]'
    shot, path = head_on(0, 0, 4), save(tmp_path / "a.toml", plane)
    with viewing(path) as streamed, viewing(path, RESIDENT) as whole:
        assert decibels(*(each.frame(shot, (256, 256)) for each in (streamed, whole))) > 50
        assert streamed.held(1, 0) == {(x, y) for x, y in np.ndindex(4, 4) if x + y < 4}


@pytest.mark.parametrize(
    ("sides", "streamed", "values"),
    [
        ([4096] * 4 + [256], 0, {}),
        ([4096] * 24 + [256], 24, {}),
        ([8192, 4096, 256], 1, {}),
        ([2048] * 50, 50, {}),
        ([16384] * 2, 0, {"defaults": "0.1"}),
    ],
)
def test_images_stream_if_they_are_large_alone_or_together(sides, streamed, values):
    images = [TextureImage(np.broadcast_to(np.uint8(0), (side, side, 4))) for side in sides]
    residency = Residency(Model([quad(image) for image in images]), default_settings().changed(values))
    assert [residency.streams(image) for image in images] == [True] * streamed + [False] * (len(sides) - streamed)


def test_everything_in_a_scene_shares_the_room_for_whole_textures(tmp_path):
    Image.new("RGB", (1024, 1024)).save(tmp_path / "a.png")
    save(tmp_path / "a.mtl", "newmtl m\nmap_Kd a.png")
    save(tmp_path / "a.obj", "mtllib a.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nusemtl m\nf 1/1 2/1 3/1")
    plane, mesh = '[[plane]]\ntexture = "a.png"\n', '[[mesh]]\nsource = "a.obj"\n'
    request = Request((str(save(tmp_path / "a.toml", plane * 2 + mesh * 2)),), default_settings())
    for megabytes, streamed in ((11, [False, False, True, True]), (17, [False] * 3 + [True]), (22, [False] * 4)):
        scene = open_scene(replace(request, settings=default_settings().changed({"tiles.resident_mb": megabytes})))
        assert ["tiles" in instance.drawable.controls.groups for instance in scene.instances] == streamed


@pytest.mark.parametrize(
    ("form", "options", "in_strips"), [("JPEG", {}, True), ("JPEG", {"progressive": True}, False), ("WEBP", {}, False)]
)
def test_an_image_that_is_decoded_whole_is_known_by_its_header(tmp_path, form, options, in_strips):
    Image.new("RGB", (16, 16)).save(path := tmp_path / "a", form, **options)
    assert [EncodedImage(content, "a").comes_in_strips() for content in (path, path.read_bytes())] == [in_strips] * 2


@pytest.mark.parametrize("row", [100, 101])
@pytest.mark.parametrize("most", [1 << 16, 1 << 14], ids=["one pass", "several"])
def test_a_surface_one_pixel_thin_is_sharp_in_a_finished_frame(viewing, monkeypatch, row, most):
    monkeypatch.setattr(feedback, "_STILL_SAMPLES", most)
    wire = quad(TextureImage(picture(1024, 4)))
    meshes = [replace(wire, positions=(wire.positions + np.array([0, row, 0])) / (1, 256, 1))]
    with viewing(meshes) as streamed, viewing(meshes, RESIDENT) as whole:
        ours, truth = (each.frame(head_on(), (256, 256))[255 - row] for each in (streamed, whole))
    assert truth[:, :3].std() > 20 and decibels(ours, truth) > 45


@pytest.mark.parametrize(("wrap", "by_map"), [(REPEAT, False), (MIRROR, False), (REPEAT, True)])
def test_a_cut_out_casts_a_shadow_with_holes(viewing, wrap, by_map):
    fence = picture(2048, 64)
    fence[:, :700, 3] = 0
    image = TextureImage(fence, (wrap, wrap))
    material = {"shading": Shading(maps={"opacity": Map(image)})} if by_map else {}
    ground = replace(quad(None), material=Material())
    meshes = [ground, quad(None if by_map else image, z=0.2, span=(0, 2), alpha_cutoff=0.5, **material)]
    shot, lit = Shot(eye=(0.5, -0.1, 0.15), look_at=(0.5, 0.4, 0.0)), {"unlit": False, "shadows": True}
    with viewing(meshes) as streamed, viewing(meshes, RESIDENT) as whole:
        assert decibels(whole.frame(shot, unlit=False), whole.frame(shot, **lit)) < 25
        assert decibels(streamed.frame(shot, **lit), whole.frame(shot, **lit)) > 35
