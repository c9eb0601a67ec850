import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Idle BLAS threads spin, and take a core from the other worker.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A kernel that strays from the subset would go to numba, and slow a first run unnoticed.
os.environ.setdefault("TEXELSCOPE_COMPILER", "direct")
# A worker holds every test and library, and the collector would go through them all again and again.
gc.set_threshold(50_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_collection_finish():
    """What has been imported by now lasts to the end, so no collection need go through it."""
    gc.freeze()


def pytest_unconfigure():
    """OpenImageIO's bindings would list what is still frozen as leaks."""
    if "OpenImageIO" in sys.modules:
        gc.unfreeze()


@pytest.fixture(scope="session")
def data():
    """The folder of real files."""
    if not DATA.is_dir():
        pytest.skip("../shared/data is absent")
    return DATA


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """Keep the tests out of the user's cache. Parallel workers share one."""
    base = tmp_path_factory.getbasetemp()
    folder = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TEXELSCOPE_CACHE", os.environ.get("TEXELSCOPE_TEST_CACHE", str(folder / "cache")))
        yield


@pytest.fixture(scope="session")
def gpu():
    """The headless context. A window needs a subprocess of its own."""
    from viewer.gpu.device import Gpu

    return Gpu.headless()


@pytest.fixture(scope="session")
def render(gpu):
    """Draw sources (or a Scene) in this process: `render(path, flat=True, set={"lod": 2})` gives RGBA bytes."""
    from viewer.render.renderer import Renderer
    from viewer.scene.opening import open_scene
    from viewer.scene.scene import Request, Scene
    from viewer.scene.settings import default_settings
    from viewer.scene.shot import Shot

    def draw(*sources, size=(128, 128), samples=0, elevation=None, set=None, **shot):
        chosen = default_settings().changed(set or {})
        scene = sources[0] if sources else None
        if not isinstance(scene, Scene):
            scene = open_scene(Request(tuple(map(str, sources)), chosen, elevation and str(elevation)))
        renderer, shot = Renderer(gpu, scene), Shot(**shot)
        try:
            return renderer.render(shot.view(scene, size), shot.settings(scene, chosen), samples).read()
        finally:
            renderer.release()

    return draw


@pytest.fixture(scope="session")
def texelscope():
    """Run the real command in a subprocess; `env` adds to the environment."""

    def run(*words, env=None, cwd=None, timeout=600):
        command = [sys.executable, "-m", "viewer", *map(str, words)]
        full = {**os.environ, **(env or {})}
        return subprocess.run(command, env=full, cwd=cwd, capture_output=True, text=True, timeout=timeout)

    return run
