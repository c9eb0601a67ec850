"""A streamed mesh in the real window."""

from tests.app.test_every_key import SIZE, try_setting
from viewer.app.keys import TABLE


def test_the_keys_of_tiles_on_a_streamed_mesh(launch, noise, tmp_path):
    (tmp_path / "a.png").write_bytes(noise.read_bytes())
    (tmp_path / "a.mtl").write_text("newmtl m\nmap_Kd a.png")
    square = "v 0 0 0\nv 1 0 0\nv 1 0 -1\nv 0 0 -1\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nusemtl m\nf 1/1 2/2 3/3 4/4"
    (tmp_path / "a.obj").write_text(f"mtllib a.mtl\n{square}")
    cameras = "".join(f"[[camera]]\nname = '{z}'\neye = [0.4, 0.5, {z}]\nlook_at = [0.5, 0.5, 0]\n" for z in (2, 0.2))
    (tmp_path / "a.toml").write_text(f'[[mesh]]\nsource = "a.obj"\n{cameras}')
    streamed = ("--set", "tiles.resident_mb=0", "--filter", "trilinear")
    window = launch("a.toml", *streamed, size=SIZE, env={"PROBE_UNREFINED": "1"})
    assert "texture tiles" in window.rest()["status"]
    for binding in TABLE:
        if binding.action in ("tiles.levels", "tiles.borders", "tiles.freeze", "tiles.blend"):
            try_setting(window, binding, {})
    assert window.stderr.count("texelscope:") == 0
