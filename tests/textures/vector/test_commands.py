import json

import numpy as np
import pytest
from PIL import Image

from viewer.core.errors import InputError
from viewer.scene.settings import default_settings
from viewer.textures.vector.loading import load

SVG = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="10 20 40 20">{}</svg>'
SQUARE = '<rect x="10" y="20" width="10" height="10" fill="red"/>'


@pytest.fixture
def square(tmp_path):
    (tmp_path / "square.svg").write_text(SVG.format(SQUARE))
    return tmp_path / "square.svg"


def test_pack_then_info_then_render(texelscope, render, square, tmp_path):
    assert texelscope("pack", square, "-o", tmp_path / "out.vqt").returncode == 0
    facts = json.loads(texelscope("info", tmp_path / "out.vqt", "--json").stdout)
    assert facts["bytes"] == (tmp_path / "out.vqt").stat().st_size
    assert (facts["depth"], facts["nodes"], facts["leaves"], facts["raster_size"]) == (1, 5, 4, [2, 1])
    assert np.array_equal(render(tmp_path / "out.vqt", flat=True), render(square, flat=True))


def test_a_drawing_lies_at_the_origin_reading_right(render, square):
    assert np.all(render(square, window=(10, 20, 20, 30)) == (255, 0, 0, 255))
    assert np.all(render(square, eye=(5, 15, 4), look_at=(5, 15, 0)) == (255, 0, 0, 255))
    assert np.all(render(square, eye=(5, 5, 4), look_at=(5, 5, 0)) == 255)


def test_what_is_not_drawn_is_named_every_time(texelscope, tmp_path):
    linked = '<circle r="30"/><image href="lost.png" width="9" height="9"/>'
    (tmp_path / "linked.svg").write_text(SVG.format(linked))
    for _ in ("packed", "cached"):
        result = texelscope("info", tmp_path / "linked.svg")
        assert result.stderr.count("warning") == 1
        assert "lost.png" in result.stderr


def test_the_cache_follows_content_links_and_damage(render, tmp_path):
    drawing = tmp_path / "linked.svg"
    drawing.write_text(SVG.format('<image href="paint.png" x="10" y="20" width="40" height="20"/>'))
    assert np.all(render(drawing, flat=True) == 255)
    for colour in ((0, 0, 255, 255), (0, 255, 0, 255)):
        Image.new("RGBA", (2, 1), colour).save(tmp_path / "paint.png")
        assert np.all(render(drawing, flat=True) == colour)
    entry = load(drawing, default_settings())[1]
    entry.write_bytes(entry.read_bytes()[:-3])
    assert np.all(render(drawing, flat=True) == (0, 255, 0, 255))


def test_a_layout_that_does_not_suit_is_refused(square):
    with pytest.raises(InputError, match="--layout adaptive"):
        load(square, default_settings().changed({"vector.layout": "palette"}))


def test_pack_keeps_its_input(texelscope, square):
    assert texelscope("pack", square, "-o", square).returncode == 2
    assert square.read_text() == SVG.format(SQUARE)
