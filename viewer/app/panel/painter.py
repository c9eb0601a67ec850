"""Dear ImGui's back end: a frame of its triangles as plain data, and drawing that with moderngl."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from viewer.core.arrays import Array
from viewer.gpu.device import Gpu

_VERTEX = ("2f 2f 4f1", "in_position", "in_uv", "in_colour")


class Batch(NamedTuple):
    atlas: int
    clip: tuple[float, float, float, float]  # left, top, right and bottom, in points
    first: int
    length: int


@dataclass(frozen=True)
class Triangles:
    """Equal ones look alike, so the screen need not be drawn again."""

    vertices: bytes
    indices: bytes  # of 32 bits
    batches: tuple[Batch, ...]
    atlases: dict[int, Array] = field(compare=False)  # one that gains letters is a new array


class Painter:
    """It draws in the window's own context, over what is there."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu, ctx = gpu.scope(), gpu.ctx
        self._program = gpu.program("app/panel.vert", "app/panel.frag")
        self._buffers = vertices, indices = [self._gpu.keep(ctx.buffer(reserve=20, dynamic=True)) for _ in range(2)]
        self._array = self._gpu.keep(ctx.vertex_array(self._program.linked, [(vertices, *_VERTEX)], indices))
        self._atlases: dict[int, tuple[Array, Any]] = {}
        self._uploaded: Triangles | None = None

    def draw(self, triangles: Triangles, size: tuple[int, int], scale: float) -> None:
        ctx: Any = self._gpu.ctx
        if triangles is not self._uploaded and triangles.batches:
            self._upload(triangles)
        ctx.screen.use()
        ctx.screen.viewport = (0, 0, *size)
        ctx.enable_only(ctx.BLEND)
        ctx.blend_func = ctx.SRC_ALPHA, ctx.ONE_MINUS_SRC_ALPHA, ctx.ONE, ctx.ONE_MINUS_SRC_ALPHA
        self._program.set(panel_size=(size[0] / scale, size[1] / scale))
        for batch in triangles.batches:
            left, top, right, bottom = (round(edge * scale) for edge in batch.clip)
            if right > left and bottom > top:
                ctx.screen.scissor = (left, size[1] - bottom, right - left, bottom - top)
                self._program.bind("panel_atlas", self._atlases[batch.atlas][1])
                self._array.render(ctx.TRIANGLES, vertices=batch.length, first=batch.first)
        ctx.screen.scissor = (0, 0, *size)

    def release(self) -> None:
        self._gpu.release()

    def _upload(self, triangles: Triangles) -> None:
        for buffer, data in zip(self._buffers, (triangles.vertices, triangles.indices), strict=True):
            buffer.orphan(len(data))
            buffer.write(data)
        for key in [key for key, (pixels, _) in self._atlases.items() if triangles.atlases.get(key) is not pixels]:
            self._gpu.free(self._atlases.pop(key)[1])
        for key in triangles.atlases.keys() - self._atlases.keys():
            self._atlases[key] = triangles.atlases[key], self._gpu.texture(triangles.atlases[key])
        self._uploaded = triangles
