"""The context as the rest of the program uses it: cached programs, and objects that are counted and freed."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import OpenGLError, first_line
from viewer.gpu import shaders
from viewer.gpu.context import headless_context, is_software
from viewer.gpu.shaders import Variant
from viewer.gpu.stencil import Stencil, driver_function

if TYPE_CHECKING:
    import moderngl

T = TypeVar("T")

GL_SRGB8_ALPHA8 = 0x8C43
_SOFTWARE_PRIMITIVES = 1 << 15
"""A software driver shades vertices on one thread, and can rasterise so many primitives during the next so many."""


def flattened(value: Array) -> tuple[float, ...]:
    """A vector or a matrix as a uniform takes it."""
    return tuple(value.T.ravel().tolist())


class Program:
    """A linked program. Setting a uniform that it lacks does nothing, since each variant uses only some."""

    def __init__(self, linked: moderngl.Program) -> None:
        self.linked = linked
        self._members: dict[str, Any] = {name: linked[name] for name in linked}
        self._screen: moderngl.VertexArray | None = None
        self._units: dict[str, list[int]] = {}
        self._values: dict[str, Any] = {}
        self.uniforms_set_for: object = None  # whatever its shared uniforms were last set for

    def __contains__(self, name: str) -> bool:
        return name in self._members

    def set(self, **uniforms: Any) -> None:
        """Set uniforms. A matrix is a numpy array that multiplies column vectors."""
        for name, value in uniforms.items():
            if (member := self._members.get(name)) is None:
                continue
            if isinstance(value, np.ndarray) and member.array_length == 1:
                # A driver may keep only the first element of an array, if no other is used.
                value = flattened(value[0] if value.size > member.dimension else value)
            elif isinstance(value, np.ndarray):
                rows = value[: member.array_length].tolist()
                value = rows if value.ndim == 1 else [tuple(row) for row in rows]
            if self._values.get(name) != value:  # Most are as the last draw left them.
                member.value = self._values[name] = value

    def bind(self, name: str, *textures: Any) -> None:
        """Give a sampler, or an array of them, its textures. Each sampler gets the next free units for good.

        moderngl binds whatever it makes or changes to the driver's last unit, which may be 15; no program has 16.
        """
        if (member := self._members.get(name)) is None:
            return
        if name not in self._units:
            first = sum(map(len, self._units.values()))
            units = self._units[name] = list(range(first, first + member.array_length))
            member.value = units if len(units) > 1 else first
        for texture, unit in zip(textures, self._units[name], strict=False):
            texture.use(unit)

    def draw_fullscreen(self) -> None:
        """Draw one triangle over the viewport; the vertex stage must be common/screen.vert."""
        self.draw_fan(3)

    def draw_fan(self, corners: int) -> None:
        """Draw a convex polygon whose vertex stage has no attributes."""
        if self._screen is None:
            self._screen = self.linked.ctx.vertex_array(self.linked, [])
        self._screen.render(self.linked.ctx.TRIANGLE_FAN, vertices=corners)


class Gpu:
    """Owns the OpenGL objects given to `keep`. Scopes share the context and its programs."""

    def __init__(
        self, ctx: moderngl.Context, programs: dict[object, Program] | None = None, windowed: bool = False
    ) -> None:
        """If it is `windowed`, another context shows a window meanwhile, and waits for whatever this one has begun."""
        self.ctx, self.windowed = ctx, windowed
        self._programs = {} if programs is None else programs
        self._kept: dict[int, tuple[Any, int]] = {}
        self.programs_asked_for = 0  # of this scope, so far
        self.primitives_waiting = 0  # of meshes, since the last `hand_over`

    @staticmethod
    @cache
    def headless() -> Gpu:
        """The process's one context with no window. It belongs to the thread that first asks."""
        return Gpu(headless_context())

    @staticmethod
    @contextmanager
    def headless_set_aside() -> Iterator[None]:
        """Let a window's context be current meanwhile: GLX refuses while one of EGL is."""
        ctx: Any = Gpu.headless().ctx if Gpu.headless.cache_info().currsize else None
        if ctx:
            ctx.__exit__(None, None, None)
        try:
            yield
        finally:
            if ctx:
                ctx.__enter__()

    @cached_property
    def renderer(self) -> str:
        return str(self.ctx.info["GL_RENDERER"])

    @property
    def software(self) -> bool:
        """Whether the driver draws on the CPU. TEXELSCOPE_ASSUME_CARD=1 says no, to test the paths for a GPU."""
        if os.environ.get("TEXELSCOPE_ASSUME_CARD") == "1":
            return False
        return is_software(self.renderer)

    @property
    def max_texture_size(self) -> int:
        return int(self.ctx.info["GL_MAX_TEXTURE_SIZE"])

    @property
    def bytes(self) -> int:
        return sum(size for _, size in self._kept.values())

    @property
    def programs_linked(self) -> int:
        return len(self._programs)

    @cached_property
    def finish(self) -> Callable[[], object]:
        """Wait for the drawing to end while other threads run. moderngl's own `finish` holds Python's lock."""
        return driver_function(self.ctx, "glFinish", slow=True)

    def hand_over(self) -> None:
        """Let a software driver's other threads rasterise what has been drawn, while this one goes on to the next."""
        self.primitives_waiting = 0
        if self.software:
            self._flush()

    @cached_property
    def _flush(self) -> Callable[[], object]:
        return driver_function(self.ctx, "glFlush")

    @cached_property
    def stencil(self) -> Stencil:
        return Stencil(self.ctx)

    @property
    def occlusion_query(self) -> Any:
        return _query(self.ctx, "any_samples")

    @property
    def sample_query(self) -> Any:
        """One whose count can be read."""
        return _query(self.ctx, "samples")

    def scope(self) -> Gpu:
        return Gpu(self.ctx, self._programs, self.windowed)

    def keep(self, thing: T, size: int = 0) -> T:
        """Own a moderngl object that takes `size` bytes."""
        self._kept[id(thing)] = (thing, size)
        return thing

    def free(self, *things: object) -> None:
        for thing in things:
            if kept := self._kept.pop(id(thing), None):
                if thing is self.ctx.fbo:
                    # moderngl binds the last used framebuffer again after making one: it must not be a deleted one.
                    self.ctx.detect_framebuffer(0).use()
                kept[0].release()

    def release(self) -> None:
        self.free(*(thing for thing, _ in reversed(self._kept.values())))

    def buffer(self, data: Array) -> moderngl.Buffer:
        return self.keep(self.ctx.buffer(np.ascontiguousarray(data)), data.nbytes)

    def texture(self, data: Array, dtype: str = "f1", *, srgb: bool = False, mipmaps: bool = False) -> Any:
        """Upload height x width x channels, row 0 at v = 0. `dtype` is moderngl's; `srgb` needs 4 bytes."""
        height, width, channels = data.shape
        texture = self.ctx.texture(
            (width, height),
            channels,
            np.ascontiguousarray(data),
            dtype=dtype,
            internal_format=GL_SRGB8_ALPHA8 if srgb else None,
        )
        if mipmaps:
            texture.build_mipmaps()
        return self.keep(texture, data.nbytes * 4 // 3 if mipmaps else data.nbytes)

    def program(self, vertex: str, fragment: str, variant: Variant | None = None) -> Program:
        """Compile on first use. The names are relative to shaders/."""
        variant, self.programs_asked_for = variant or Variant(), self.programs_asked_for + 1
        key = (vertex, fragment, variant.version, frozenset(variant.defines.items()))
        if key not in self._programs:
            self._programs[key] = self._link(shaders.assemble(vertex, variant), shaders.assemble(fragment, variant))
        return self._programs[key]

    def _link(self, vertex: shaders.Source, fragment: shaders.Source) -> Program:
        import moderngl

        shaders.dump(vertex, fragment)
        try:
            return Program(self.ctx.program(vertex_shader=vertex.text, fragment_shader=fragment.text))
        except moderngl.Error as error:
            source = vertex if "vertex_shader" in str(error) else fragment
            faults = [line for line in source.locate(str(error)).splitlines() if "error" in line.lower()]
            raise OpenGLError(
                f"{self.renderer} cannot compile {source.files[0]}. Update the driver, or report this:\n"
                + (" | ".join(faults[:3]) or first_line(error))
            ) from error


@cache
def _query(ctx: moderngl.Context, kind: str) -> moderngl.Query:
    """One of a kind to a context, since moderngl cannot release it."""
    return ctx.query(**{kind: True})


class VertexBuffers:
    """Vertex attributes by name, and indices, drawn by any program. Each is made when a program first needs it."""

    def __init__(
        self, gpu: Gpu, attributes: Mapping[str, Callable[[], Array]], indices: Array, corners: int = 3
    ) -> None:
        """A primitive has so many `corners`: it is a point, a line or a triangle."""
        self._gpu, self._attributes, self._corners = gpu, attributes, corners
        self._mode = (gpu.ctx.POINTS, gpu.ctx.LINES, gpu.ctx.TRIANGLES)[corners - 1]
        self._indices, self._count = gpu.buffer(indices.astype(np.uint32)), indices.size // corners
        self._buffers: dict[str, tuple[moderngl.Buffer, str, str]] = {}
        self._arrays: dict[Program, moderngl.VertexArray] = {}

    def draw(self, program: Program, first: int = 0, end: int | None = None) -> None:
        """A stretch of the primitives."""
        if program not in self._arrays:
            used = [self._buffer(name) for name in self._attributes if name in program]
            self._arrays[program] = self._gpu.keep(self._gpu.ctx.vertex_array(program.linked, used, self._indices))
        gpu, end = self._gpu, self._count if end is None else end
        step = _SOFTWARE_PRIMITIVES if gpu.software else max(end - first, 1)
        for start in range(first, end, step):
            count = min(end - start, step)
            self._arrays[program].render(self._mode, first=self._corners * start, vertices=self._corners * count)
            gpu.primitives_waiting += count
            if gpu.primitives_waiting >= _SOFTWARE_PRIMITIVES:
                gpu.hand_over()

    def reorder(self, indices: Array) -> None:
        """Draw the same primitives in another order from now on."""
        self._indices.write(indices.astype(np.uint32))

    def _buffer(self, name: str) -> tuple[moderngl.Buffer, str, str]:
        if name not in self._buffers:
            values = self._attributes[name]().astype(np.float32)
            self._buffers[name] = self._gpu.buffer(values), f"{values[0].size}f", name
        return self._buffers[name]
