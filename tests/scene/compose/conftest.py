import numpy as np
import pytest
from PIL import Image


@pytest.fixture
def write(tmp_path):
    """Write a scene file beside quarters.png (red, green over blue, yellow) and plan.svg."""
    quarters = np.array([[(255, 0, 0), (0, 255, 0)], [(0, 0, 255), (255, 255, 0)]], np.uint8)
    Image.fromarray(quarters.repeat(32, axis=0).repeat(32, axis=1)).save(tmp_path / "quarters.png")
    (tmp_path / "plan.svg").write_text(
        '<svg viewBox="0 0 40 20"><rect width="40" height="20" fill="#fff"/>'
        '<circle cx="10" cy="10" r="8" fill="#b0a090"/><rect x="9" width="2" height="20" fill="#000"/>'
        '<rect x="30" width="10" height="5" fill="#f0f"/></svg>'
    )

    def scene(text, name="scene.toml"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return scene
