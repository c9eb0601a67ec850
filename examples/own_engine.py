"""Draw a packed drawing from plain moderngl: `python examples/own_engine.py DRAWING OUT.png [MIN_WIDTH]`."""

import sys
from pathlib import Path

import moderngl
from PIL import Image

import viewer

SIZE = (600, 400)
HERE = Path(__file__).parent

min_width = float(sys.argv[3]) if len(sys.argv) > 3 else 0.0  # the least width of a stroke, in pixels
sampler = viewer.vector_sampler(sys.argv[1], background="white", min_width=min_width)

ctx = moderngl.create_standalone_context(require=410, **({"backend": "egl"} if sys.platform == "linux" else {}))
program = ctx.program(
    vertex_shader=(HERE / "own_engine.vert").read_text(),
    fragment_shader=(HERE / "own_engine.frag").read_text().replace("// THE SAMPLER", sampler.glsl),
)
words = ctx.texture(sampler.texels.shape[1::-1], 4, sampler.texels, dtype="u4")
words.filter = (moderngl.NEAREST, moderngl.NEAREST)
words.use(0)
program["words_texture"] = 0

frame = ctx.simple_framebuffer(SIZE)
frame.use()
ctx.vertex_array(program, []).render(moderngl.TRIANGLE_STRIP, vertices=4)
Image.frombytes("RGB", SIZE, frame.read()).transpose(Image.Transpose.FLIP_TOP_BOTTOM).save(sys.argv[2])
