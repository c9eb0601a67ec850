import pytest

from viewer.formats.svg.reader import read_svg

NAMESPACES = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'


@pytest.fixture
def read(tmp_path):
    """Read `body` inside an svg element that has the attributes `root`."""

    def run(body, root='viewBox="0 0 100 100"'):
        path = tmp_path / "drawing.svg"
        path.write_text(f"<svg {NAMESPACES} {root}>{body}</svg>", encoding="utf-8")
        return read_svg(path)

    return run
