"""Closing a scene gives back what it took. benchmarks/endurance.py does the same at length, and watches memory."""

import gc
import weakref

import pytest

from benchmarks.endurance import gl_objects
from viewer.app.split import Split
from viewer.app.viewport import Viewport
from viewer.scene.opening import DEMOS, open_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings
from viewer.scene.shot import Shot


def visit(gpu, source):
    """Open, draw at two resolutions, and close. Gives the count of objects while it was open, and the scene."""
    request = Request((source,), default_settings())
    scene = open_scene(request)
    viewport = Viewport(gpu, request, scene, Shot().perspective(scene), Split(request.settings))
    viewport.size = (96, 64)
    viewport.draw(0.5)
    viewport.draw(interactive=False)
    count = gl_objects(gpu.ctx)
    viewport.release()
    return count, weakref.ref(scene)


@pytest.mark.parametrize("name", [*DEMOS, "picture"])
def test_a_closed_scene_leaves_no_objects(gpu, noise, name):
    source = str(noise) if name == "picture" else f"demo:{name}"
    visit(gpu, source)  # Compiled programs are kept.
    before = gl_objects(gpu.ctx)
    during, scene = visit(gpu, source)
    assert during > before == gl_objects(gpu.ctx)
    gc.collect()
    assert scene() is None
