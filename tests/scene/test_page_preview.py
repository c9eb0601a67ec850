import numpy as np
import pikepdf
import pytest

from viewer.core.errors import InputError
from viewer.formats.pdf.document import rough_page
from viewer.scene import previews
from viewer.scene.kinds import drawing
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings


@pytest.fixture
def turned(tmp_path, monkeypatch):
    """Cropped, and turned so that its red corner is at the top left."""
    monkeypatch.setattr(drawing, "_SLOW_PDF_BYTES", 0)
    monkeypatch.setenv("TEXELSCOPE_CACHE", str(tmp_path / "cache"))
    with pikepdf.new() as pdf:
        page = pdf.add_blank_page(page_size=(200, 100))
        page.Contents, page.CropBox, page.Rotate = pdf.make_stream(b"1 0 0 rg 0 0 60 40 re f"), [20, 10, 180, 90], 90
        pdf.save(tmp_path / "turned.pdf")
    return tmp_path / "turned.pdf"


def opened_with_previews(path, page=1):
    shown, request = [], Request((str(path),), default_settings().changed({"vector.page": page}))
    with previews.shown_by(shown.append, request):
        return [open_scene(request), *shown]


def test_a_page_has_a_preview_in_its_place_until_it_is_packed(turned):
    scene, preview = opened_with_previews(turned)
    assert np.array_equal(preview.bounds(), scene.bounds()) and preview.camera() == scene.camera()
    pixels, _ = rough_page(turned, 1, 16)
    assert pixels.shape == (16, 8, 4) and pixels[[0, -1], 0].tolist() == [[255, 0, 0, 255], [255] * 4]
    assert len(opened_with_previews(turned)) == 1


def test_faults_are_left_for_the_reader_to_name(turned):
    with pytest.raises(InputError, match="no page 2"):
        opened_with_previews(turned, 2)
    turned.write_bytes(turned.read_bytes()[:200])
    with pytest.raises(InputError, match="cut off"):
        opened_with_previews(turned)
