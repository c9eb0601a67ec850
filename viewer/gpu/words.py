"""Packed data on the GPU, four 32-bit words to an address. Its GLSL side is shaders/common/words.glsl."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

import numpy as np

from viewer.core import cache
from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.files import read_bytes
from viewer.gpu.buffer_image import BufferImage
from viewer.gpu.device import Gpu, Program
from viewer.gpu.shaders import Variant

STORES = ("texture", "buffer", "image")
ROW_BITS = 12

_PROBE_SIDE = 512


def as_rows(words: Array) -> Array:
    """n x 4 words as the rows of a texture."""
    return np.pad(words, ((0, -len(words) % (1 << ROW_BITS)), (0, 0))).reshape(-1, 1 << ROW_BITS, 4)


class Words:
    """n x 4 uint32 in an integer texture (OpenGL 4.1) or else in a storage buffer or a buffer image (4.3)."""

    def __init__(self, gpu: Gpu, words: Array, store: str, name: str) -> None:
        self.store = store
        if store != "texture" and gpu.ctx.version_code < 430:
            raise InputError(f"{name}: the {store} store needs OpenGL 4.3. Leave the store at auto or texture.")
        if len(words) > (most := capacity(gpu, store)):
            raise InputError(
                f"{name}: needs {words.nbytes >> 20} MB, and this driver's {store} holds {most >> 16} MB. "
                "Simplify it, or split it into parts."
            )
        self.held: Any
        if store == "buffer":
            self.held = gpu.buffer(words)
        elif store == "image":
            self.held = gpu.keep(BufferImage(gpu.ctx, words), words.nbytes)
        else:
            self.held = gpu.texture(as_rows(words), "u4")
            self.held.filter = (gpu.ctx.NEAREST, gpu.ctx.NEAREST)

    @property
    def variant(self) -> Variant:
        if self.store == "buffer":
            return Variant({"WORDS_IN_BUFFER": True}, 430)
        if self.store == "image":
            return Variant({"WORDS_IN_IMAGE": True}, 430)
        return Variant({"WORDS_ROW_BITS": ROW_BITS})

    def bind(self, program: Program) -> None:
        if self.store == "buffer":
            self.held.bind_to_storage_buffer(0)
        elif self.store == "image":
            self.held.bind_to_image(0)
        else:
            program.bind("words_texture", self.held)


def capacity(gpu: Gpu, store: str) -> int:
    """How many addresses a store can hold."""
    if store == "texture":
        return gpu.max_texture_size << ROW_BITS
    if store == "image":
        return int(gpu.ctx.info["GL_MAX_TEXTURE_BUFFER_SIZE"])
    # A driver's true limit is not always reported. OpenGL guarantees 16 MB, and 128 MB from 4.5.
    least = 1 << (27 if gpu.ctx.version_code >= 450 else 24)
    return max(int(gpu.ctx.info.get("GL_MAX_SHADER_STORAGE_BLOCK_SIZE", 0)), least) // 16


def faster_store(gpu: Gpu, count: int) -> str:
    """The store for `count` addresses: raced once on each driver, then remembered."""
    if gpu.ctx.version_code < 430:
        return "texture"
    # llvmpipe reads an image twice as fast as a texture, and a buffer one lane at a time: it needs no race.
    store = "image" if gpu.software else _winner(gpu)
    return store if count <= capacity(gpu, store) else "texture"


def _winner(gpu: Gpu) -> str:
    def load(path: Path) -> str:
        if (store := read_bytes(path).decode("ascii", "replace")) not in STORES:
            raise InputError(f"{path}: not the name of a store.")
        return store

    def build(path: Path) -> None:
        seconds = race(gpu)
        path.write_text(min(seconds, key=seconds.__getitem__))

    return cache.cached(cache.key("store", STORES, gpu.renderer, gpu.ctx.info["GL_VERSION"]), ".txt", build, load)


def race(gpu: Gpu) -> dict[str, float]:
    """Seconds that each store takes for a pass of chained fetches, as in a walk down a tree."""
    scope, before = gpu.scope(), gpu.ctx.fbo
    links = np.random.default_rng(0).integers(0, 1 << 16, (1 << 16, 4), dtype=np.uint32)
    scope.keep(gpu.ctx.framebuffer(scope.keep(gpu.ctx.renderbuffer((_PROBE_SIDE, _PROBE_SIDE))))).use()
    seconds = {}
    for store in STORES:
        words = Words(scope, links, store, "the store probe")
        program = gpu.program("common/screen.vert", "common/words_probe.frag", words.variant)
        words.bind(program)
        laps = []
        for _ in range(5):
            began = time.perf_counter()
            program.draw_fullscreen()
            gpu.ctx.finish()
            laps.append(time.perf_counter() - began)
        seconds[store] = min(laps)
    if before is not None:
        before.use()
    scope.release()
    return seconds
