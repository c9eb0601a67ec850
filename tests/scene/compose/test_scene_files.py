from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageSequence

from viewer.core.compare import psnr
from viewer.core.errors import InputError
from viewer.core.images import read_rgba

RED, GREEN, BLUE, YELLOW = [255, 0, 0], [0, 255, 0], [0, 0, 255], [255, 255, 0]
QUARTERS = [[RED, GREEN], [BLUE, YELLOW]]
WHITE, BLACK = [255] * 3, [0] * 3
UNLIT = {"unlit": True}
FLIGHT = """
plane = [{texture = "quarters.png", size = 2}]
camera = [{name = "a", eye = [0, -3, 3], look_at = [0, 0]}, {name = "b", eye = [1, -1, 1], look_at = [0, 0]}]
path = [{name = "down", cameras = ["a", "b"], seconds = [1]}]
"""


def middles(frame, rows=2, columns=2):
    """The colour in the middle of each cell of a grid."""
    height, width = frame.shape[0] // rows, frame.shape[1] // columns
    return frame[height // 2 :: height, width // 2 :: width, :3].tolist()


def test_a_plane_is_centred_on_its_position_from_the_origin(render, write):
    scene = write('origin = [500, 0, 0]\n[[plane]]\ntexture = "quarters.png"\nsize = [4, 2]\nposition = [10, 20]')
    assert middles(render(scene, window=(508, 19, 512, 21))) == QUARTERS
    assert middles(render(scene, window=(512.1, 19, 514, 21)), 1, 1) == [[WHITE]]


def test_a_plane_turned_about_x_stands_facing_south(render, write):
    scene = write('[[plane]]\ntexture = "quarters.png"\nsize = 2\nrotation = [90, 0, 90]')
    assert middles(render(scene, eye=(1, 0, 0), look_at=(0, 0, 0), fov=90, set=UNLIT)) == QUARTERS


def test_tile_repeats_and_crop_cuts(render, write):
    tiled = render(write('[[plane]]\ntexture = "quarters.png"\nsize = [4, 2]\ntile = 2'), flat=True)
    assert middles(tiled, 2, 4) == [[RED, GREEN] * 2, [BLUE, YELLOW] * 2]
    cropped = render(write('[[plane]]\ntexture = "quarters.png"\ncrop = [32, 0, 64, 64]'), flat=True)
    assert middles(cropped) == [[GREEN] * 2, [YELLOW] * 2]


def test_a_cropped_drawing_is_that_window_of_it(render, write):
    scene = write('[[plane]]\ntexture = "plan.svg"\ncrop = [5, 1, 35, 12]')
    assert psnr(render(scene, flat=True), render(scene.with_name("plan.svg"), window=(5, 1, 35, 12))) > 50


@pytest.mark.parametrize("eye", [(0, -2, 0), (2, 0, 0), (0, 2, 0), (-2, 0, 0)])
def test_every_side_of_a_box_is_upright(render, write, eye):
    scene = write('[[box]]\ntexture = "quarters.png"\nsize = [2, 2, 2]')
    assert middles(render(scene, eye=eye, look_at=(0, 0, 0), fov=90, set=UNLIT)) == QUARTERS


def test_a_mesh_stands_on_its_y_and_wears_a_drawing(render, write):
    write("v 0 0 0\nv 2 0 0\nv 2 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4\n", "wall.obj")
    scene = write('[[mesh]]\nsource = "wall.obj"\ntexture = "plan.svg"\nscale = 2')
    frame = render(scene, eye=(2, -1, 1), look_at=(2, 0, 1), fov=90, size=(128, 64), set=UNLIT)
    assert psnr(frame, render(scene.with_name("plan.svg"), flat=True, size=(128, 64))) > 45


def test_a_fill_shows_just_where_its_colour_did(render, write):
    plain = '[[plane]]\ntexture = "plan.svg"\n'
    scene = write(f'{plain}[[plane.fill]]\nregion = "#b0a090"\ntexture = "quarters.png"\ntile = 20')
    for view in ({"flat": True}, {"eye": (-14, -13, 2), "look_at": (-10, 0, 0)}):
        before = render(write(plain, "plain.toml"), **view, size=(160, 80), set=UNLIT)[..., :3]
        after = render(scene, **view, size=(160, 80), set=UNLIT)[..., :3]
        region = (before == (0xB0, 0xA0, 0x90)).all(axis=2)
        others = np.isin(before, (0, 255)).all(axis=2)
        assert region.sum() > 300
        assert np.abs(after[others].astype(int) - before[others]).max() <= 12
        assert (after[region].min(axis=1) < 20).mean() > 0.9
    assert middles(render(scene, window=(-14, -4, -6, 4))) == QUARTERS


def test_depth_holds_from_centimetres_to_a_hundred_kilometres(render, write):
    """Each pair is a centimetre apart in a hundred metres, and the nearer is drawn first."""
    planes = [
        f'[[plane]]\ncolour = "{colour}"\nsize = {far * 0.5}\nposition = [{far * side}, {far * step}, 0]\n'
        "rotation = [90, 0, 0]\n"
        for far, side in ((0.02, -0.5), (100_000, 0.5))
        for colour, step in (("lime", 1), ("red", 1.0001))
    ]
    frame = render(write("".join(planes)), eye=(0, 0, 0), look_at=(0, 1, 0), fov=90, set=UNLIT)
    assert frame[52:76, np.r_[20:44, 84:108], :3].reshape(-1, 3).tolist() == [GREEN] * 24 * 48


def test_the_command_line_wins_over_the_file(render, write):
    scene = write('sky.colour = "black"\n[[sphere]]\ncolour = "white"\n[sun]\nelevation = 90')
    view = {"eye": (0, -3, 0), "look_at": (0, 0, 0)}
    frame = render(scene, **view)
    assert frame[0, 0, :3].tolist() == BLACK
    assert frame[45, 64, 0] > frame[83, 64, 0] + 60
    assert render(scene, **view, set={"background": "red"})[0, 0, :3].tolist() == RED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[[plane]]\ncolour = "red"\npositon = [0, 0]', r"toml:3: unknown key positon\. Did you mean position\?"),
        ('\n[[planes]]\ncolour = "red"', r"toml:2: .* Did you mean plane\?"),
        ('[[box]]\ncolour = "red"\nsize = [1, 0, 1]', "toml:3: .* above 0"),
        ('[[plane]]\n\ntexture = "gone.png"', r"toml:3: .*gone\.png: no such file"),
        ('[[plane]]\ntexture = "demo:cobles"', "toml:2: .* Did you mean demo:cobbles"),
        ('[[plane]]\ncolour = "rde"', "toml:2: colour = rde"),
        ('[[plane]]\ntexture = "scene.toml"', "toml:2: .* not a texture"),
        ('[[interior]]\nsource = "scene.toml"', "toml:2: .* not a mesh"),
        ('[[drape]]\ntexture = "plan.svg"', r"toml:1: a drape needs a \[terrain\]"),
        ("[sun]\nelevation = 100", "toml:2: .* out of range"),
        ("[set]\nrelief.dept = 1", "toml:2: .* Did you mean relief.depth"),
        ("version = 2", "Upgrade texelscope"),
        ("version = 1", "the scene is empty"),
        ("[[case]]", "texelscope check"),
        (FLIGHT.replace('"a", "b"]', '"a", "bb"]'), r"toml:4: no camera called bb\. Did you mean b\?"),
        (FLIGHT.replace("[1]}", "[1, 2]}"), "toml:4: .* a list of 1 numbers"),
        (FLIGHT.replace('"b", eye', '"a", eye'), "toml:3: the name a is used twice"),
        (
            '[[plane]]\ntexture = "plan.svg"\n[[plane.fill]]\nregion = "#b0a0a0"\ntexture = "quarters.png"\ntile = 1',
            "toml:4: .* The nearest is #b0a090",
        ),
    ],
)
def test_a_mistake_is_reported_with_its_line(render, write, text, message):
    with pytest.raises(InputError, match=message):
        render(write(text))


def test_windows_habits_change_nothing(render, write, tmp_path):
    expected = render(write(FLIGHT))
    (tmp_path / "Bilder ü").mkdir()
    (tmp_path / "quarters.png").rename(tmp_path / "Bilder ü" / "Quarters.PNG")
    text = FLIGHT.replace('"quarters.png"', "'bilder ü\\quarters.png'").replace("\n", "\r\n")
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        (tmp_path / "SCENE.TOML").write_bytes(text.encode(encoding))
        assert np.array_equal(render(tmp_path / "SCENE.TOML"), expected)


def test_a_path_is_written_as_frames_and_as_webp(texelscope, render, write, tmp_path):
    scene = write(FLIGHT)
    for name in ("out/fly.png", "fly.webp"):
        result = texelscope("render", scene, "--path", "down", "--fps", 4, "--size", "128x128", "-o", tmp_path / name)
        assert result.returncode == 0, result.stderr
    frames = [read_rgba(tmp_path / f"out/fly-000{n}.png") for n in range(5)]
    assert np.array_equal(frames[0], render(scene, camera="a"))
    assert np.array_equal(frames[4], render(scene, camera="b"))
    with Image.open(tmp_path / "fly.webp") as film:
        shown = [np.asarray(frame.convert("RGBA")) for frame in ImageSequence.Iterator(film)]
    assert [int(np.argmax([psnr(frame, png) for png in frames])) for frame in shown] == [0, 1, 2, 3, 4]
    result = texelscope("render", scene, "--path", "dwon", "-o", tmp_path / "no.png")
    assert (result.returncode, "Did you mean down?" in result.stderr) == (2, True)


def test_a_texture_is_never_overwritten(texelscope, write, tmp_path):
    result = texelscope("render", write(FLIGHT), "-o", tmp_path / "quarters.png")
    assert (result.returncode, "also an input" in result.stderr) == (2, True)


def test_scene_files_of_every_version_still_open(render):
    stored = Path(__file__).parents[2] / "released/0.1/scene/stored"
    frame = render(stored / "version1.toml", size=(240, 160), set={"defaults": "0.1"})
    assert psnr(frame, read_rgba(stored / "version1.png")) > 32


def test_the_manuals_examples_open(render, write):
    manual = (Path(__file__).parents[3] / "docs" / "scenes.md").read_text("utf-8")
    examples = [block.partition("```")[0] for block in manual.split("```toml")[1:]]
    assert examples
    assert all(render(write(text), size=(48, 32))[..., :3].std() > 10 for text in examples)
