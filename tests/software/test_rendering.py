"""The software renderer beside OpenGL's."""

import numpy as np
import pytest
from PIL import Image

from viewer.cli import renderers
from viewer.core.compare import psnr
from viewer.core.errors import InputError, OpenGLError
from viewer.core.mesh import Mesh
from viewer.core.shapes import box, sphere
from viewer.geometry.mesh.mesh import MeshGeometry
from viewer.geometry.plane import Plane
from viewer.gpu.device import Gpu
from viewer.render.drawable import Instance
from viewer.render.renderer import Renderer
from viewer.render.software import SoftwareRenderer
from viewer.render.software_canvas import SoftwareCanvas
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request, Scene
from viewer.scene.settings import default_settings
from viewer.scene.shot import Shot
from viewer.scene.textured import Textured
from viewer.software.mesh_draw import MeshDraw
from viewer.software.settings import METHODS
from viewer.textures.image import ImageTexture

SIZE = (203, 150)
NEAR = {"eye": (1.3, -1.7, 0.9), "look_at": (0, 0, 0), "up": (0.2, 0, 1)}
PLAIN = {"unlit": True, "background": "transparent"}


@pytest.fixture
def render(render):
    """OpenGL's frame with one sample a pixel and a line of probes, which is what the software renderer takes."""
    return lambda scene, set=None, **how: render(scene, set={"antialias": False, "probes": "line"} | (set or {}), **how)


def on_cpu(scene, size=SIZE, samples=0, set=None, **shot):
    shot = Shot(**shot)
    settings = shot.settings(scene, default_settings().changed(set or {}))
    return SoftwareRenderer(scene).render(shot.view(scene, size), settings, samples).read()


def texture(side=16, alpha=255):
    pixels = np.random.default_rng(3).integers(30, 256, (side, side, 4), np.uint8)
    pixels[..., 3] = alpha
    return pixels


def scene_of(*drawables):
    return Scene("test", [each if isinstance(each, Instance) else Instance(each) for each in drawables])


def sunlit(mesh, pixels):
    return Textured(MeshGeometry(mesh), ImageTexture(pixels), sunlit=True)


def demo():
    return open_scene(Request(("demo:perspective",), default_settings()))


@pytest.mark.parametrize("seed", range(6))
def test_exact_agrees_with_opengl_on_triangles_that_cross_each_other_and_the_near_plane(render, seed):
    rng = np.random.default_rng(seed)
    shape = Mesh(rng.normal(size=(60, 3)) * 1.5, np.arange(60).reshape(-1, 3), uvs=rng.random((60, 2)))
    scene = scene_of(sunlit(shape, texture()))
    options = {"size": SIZE, "set": {**PLAIN, "filter": "bilinear", "perspective.method": "exact"}, "fov": 90, **NEAR}
    ours, theirs = on_cpu(scene, **options), render(scene, **options)
    assert (theirs[..., 3] > 0).mean() > 0.2
    assert (ours[..., 3] != theirs[..., 3]).mean() < 0.0005
    assert (np.abs(ours.astype(int) - theirs).max(axis=2) > 4).mean() < 0.002


@pytest.mark.parametrize("shape", [box(), sphere(0.7, 12)], ids=["box", "sphere"])
@pytest.mark.parametrize("extra", [{}, {"haze": 3, "sun.azimuth": 330, "sun.elevation": 10}, {"background": "#246"}])
def test_light_sky_and_haze_agree_with_opengl(render, shape, extra):
    scene, chosen = scene_of(sunlit(shape, texture())), {"filter": "bilinear", **extra}
    assert psnr(on_cpu(scene, set=chosen, **NEAR), render(scene, size=SIZE, set=chosen, **NEAR)) > 48


@pytest.mark.parametrize("shot", [NEAR, {"flat": True}], ids=["perspective", "flat"])
def test_placed_and_translucent_parts_agree_with_opengl(render, shot):
    placement = np.array([(0, -0.3, 0, 0.4), (0.3, 0, 0, -0.3), (0, 0, 0.3, 0.42), (0, 0, 0, 1)])
    facets = Mesh(box().positions * 2, box().triangles, uvs=box().uvs)
    veil = box((1.5, 0.3, 1.3))
    scene = scene_of(
        Instance(sunlit(facets, texture(4)), placement),
        sunlit(box(), texture()),
        sunlit(veil, texture(2, 120)),
    )
    chosen = {"filter": "bilinear"}
    assert psnr(on_cpu(scene, set=chosen, **shot), render(scene, size=SIZE, set=chosen, **shot)) > 45


def test_an_endless_floor_far_from_its_origin_is_nearer_the_truth_than_opengls_line_of_probes(render):
    scene = scene_of(Textured(Plane.lying(1, 1, endless=True), ImageTexture(texture(64), repeat=True)))
    shot = {"eye": (70000.3, -50000, 0.4), "look_at": (70001, -49997, -0.4), "up": (0.3, 0, 1), "set": {"unlit": True}}
    truth = render(scene, size=SIZE, samples=200, **shot)[80:]
    assert psnr(on_cpu(scene, **shot)[80:], truth) > psnr(render(scene, size=SIZE, **shot)[80:], truth) > 30
    assert psnr(on_cpu(scene, samples=200, **shot)[80:], truth) > 45


def square(colours=None, **paint):
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float)
    shape = Mesh(np.pad(corners, ((0, 0), (0, 1))), np.array([(0, 1, 2), (0, 2, 3)]), uvs=corners)
    return scene_of(SoftwareCanvas([MeshDraw(shape, colours=colours, **paint)]))


def test_vertex_colours_blend_in_linear_light():
    row = on_cpu(square(np.array([(0, 0, 1), (1, 0, 1), (1, 0, 1), (0, 0, 1)])), size=(5, 1), flat=True)[0]
    assert row.tolist() == [[red, 0, 255, 255] for red in (89, 149, 188, 218, 243)]


def test_a_cut_out_is_opaque_or_absent():
    scene = square(np.array([(1, 0, 0, alpha) for alpha in (0, 1, 1, 0)]), cutoff=0.4)
    assert on_cpu(scene, size=(5, 1), flat=True, set=PLAIN)[0, :, 3].tolist() == [0, 0, 255, 255, 255]


def test_an_atlas_is_never_read_beyond_its_gutters():
    atlas = np.full((256, 256, 4), (255, 0, 0, 255), np.uint8)
    atlas[120:136, 120:136] = (0, 255, 0, 255)
    assert on_cpu(square(pixels=atlas, mip_levels=2), size=(1, 1), flat=True)[0, 0].tolist() == [0, 255, 0, 255]
    assert on_cpu(square(pixels=atlas), size=(1, 1), flat=True)[0, 0, 0] > 250


def test_a_mesh_file_agrees_with_opengl(render, tmp_path):
    Image.fromarray(texture()).save(tmp_path / "t.png")
    (tmp_path / "m.mtl").write_text("newmtl a\nKd 1 0.6 0.8\nmap_Kd t.png\n")
    corners = "v -1 0 -1\nv 1 0 -1\nv 1 0.5 1\nv -1 0 1\nvt 0 0\nvt 2 0\nvt 2 1\nvt 0 1\n"
    (tmp_path / "m.obj").write_text(f"mtllib m.mtl\n{corners}usemtl a\nf 4/4 3/3 2/2 1/1\n")
    scene = open_scene(Request((str(tmp_path / "m.obj"),), default_settings()))
    shot = {"eye": (0.4, 1.5, 2), "look_at": (0, 0, 0), "set": {"filter": "bilinear", "unlit": True}}
    assert psnr(on_cpu(scene, **shot), render(scene, size=SIZE, **shot)) > 45


@pytest.mark.parametrize("shot", [{"camera": "rolled"}, {"flat": True}], ids=["perspective", "flat"])
def test_the_demo_is_the_same_through_opengl_and_shares_its_depth_buffer(render, shot):
    scene = demo()
    scene.instances.append(Instance(sunlit(box((9, 16, 3)), texture(1))))
    assert psnr(on_cpu(scene, **shot), render(scene, size=SIZE, **shot)) > 40


def test_the_status_line_tells_the_methods_apart(gpu):
    scene, greatest = demo(), {}
    renderer, view = Renderer(gpu, scene), scene.camera("cube").view(SIZE)
    for method in METHODS:
        renderer.draw(view, default_settings().changed({"perspective.method": method, "debug": "error"}))
        (status,) = renderer.status(None)
        assert status.startswith(f"{method}: ") and " divisions for " in status
        greatest[method] = float(status.split("texels: ")[1].split()[0].replace(",", ""))
    assert len(renderer.legends(None)) == 1
    renderer.release()
    assert max(greatest["exact"], greatest["constant-z"]) < 0.01 < greatest["cubic"] < greatest["quadratic"]
    assert greatest["quadratic"] < greatest["affine"] > greatest["biquadratic"] > greatest["bicubic"]


def test_what_needs_opengl_is_refused_and_not_pointed_to_the_cpu(monkeypatch):
    class Procedural(ImageTexture):
        def as_image(self):
            return None

    def fail():
        raise OpenGLError("no usable OpenGL.")

    scene = scene_of(Textured(Plane.lying(1, 1), Procedural(texture())))
    with pytest.raises(InputError, match="need OpenGL"):
        on_cpu(scene)
    monkeypatch.setattr(Gpu, "headless", fail)
    with pytest.raises(OpenGLError, match=r"^no usable OpenGL\.$"):
        renderers.open_renderer("opengl", scene, scene.camera().view(SIZE), default_settings())
