"""Do once, a job to a core, what both test workers would otherwise do at the same time: compile, and make the demo."""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import viewer

DRAWING = """<svg viewBox="0 0 2 2"><circle cx="1" cy="1" r="1" fill="teal"/>
<path d="M0 0C1 0 1 2 2 2" fill="none" stroke="red" stroke-width=".1" stroke-dasharray=".2"/></svg>"""
ILLUMINATION_MAP = "v 0 0 0 9 9 9\nv 2 0 0 90 90 90\nv 1 2 0 900 900 900\nf 1 2 3\n"


def compile_the_packer(folder: Path) -> None:
    (folder / "a.svg").write_text(DRAWING)
    viewer.pack(folder / "a.svg", folder / "a.vqt")


def make_the_demo(folder: Path) -> None:
    from viewer.scene.opening import DEFAULT_DEMO, open_scene
    from viewer.scene.scene import Request
    from viewer.scene.settings import default_settings

    open_scene(Request((DEFAULT_DEMO,), default_settings()))


def compile_the_atlas_code(folder: Path) -> None:
    (folder / "a.obj").write_text(ILLUMINATION_MAP)
    viewer.atlas(folder / "a.obj", folder / "a.glb", atlas_size=64)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch, ProcessPoolExecutor(2) as pool:
        jobs = (compile_the_packer, make_the_demo, compile_the_atlas_code)
        for done in [pool.submit(job, Path(scratch)) for job in jobs]:
            done.result()
