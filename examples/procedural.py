"""A new texture in one Python file and one shader. This is the `texelscope` command, with `texture = "gingham"` added.

    python examples/procedural.py examples/procedural.toml
    python examples/procedural.py render examples/procedural.toml -o out.png

Neither file knows of any geometry, of the sun or of fog. It uses texelscope's internals, which a release may change.
"""

import sys
from pathlib import Path

from viewer.cli.main import main
from viewer.core.arrays import Array
from viewer.gpu.device import Program
from viewer.gpu.frame import Frame
from viewer.gpu.shaders import Variant
from viewer.scene.compose.materials import NAMED_TEXTURES
from viewer.textures.texture import Texture, material_shader


class Gingham(Texture):
    uses_tangents = False

    def variant(self, frame: Frame, finest: float) -> Variant:
        return material_shader(Path(__file__).resolve().with_suffix(".glsl"))

    def bind(self, program: Program, frame: Frame, anchor: Array) -> None:
        # The shader's uv is relative to the anchor. Whole repeats are dropped here, in float64.
        program.set(procedural_anchor=anchor % 1)


NAMED_TEXTURES["gingham"] = lambda settings: Gingham()

if __name__ == "__main__":
    sys.exit(main())
