"""Flat pictures: the atlas pages side by side over the frame, a legend in its corner, and a page's thumbnail."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from PIL import Image

from viewer.core.arrays import Array
from viewer.core.colour import to_bytes, to_srgb
from viewer.core.mesh import Mesh, Model
from viewer.core.texture_image import EncodedImage
from viewer.core.tone import BURN
from viewer.gpu.device import Program
from viewer.gpu.frame import Frame
from viewer.gpu.images import set_filter
from viewer.gpu.shaders import Variant
from viewer.render.grading import Grading
from viewer.scene.model.materials import UploadedModel

Box = tuple[float, float, float, float]
"""Left, top, width and height, in pixels."""

_GAP = 6
_THUMBNAIL = 256
_GREY = 0.5  # the diffuse colour that a page of light alone is shown on
_BACKDROP = (0.02, 0.025, 0.035, 1.0)
_OUTLINE = (0.0, 0.5, 0.6, 0.6)


def lay_out(sizes: list[tuple[int, int]], frame: tuple[int, int]) -> list[Box]:
    """Boxes in a grid, all at the largest scale that fits."""
    widest, tallest = np.max(sizes, axis=0)

    def scale(columns: int) -> float:
        return min((frame[0] / columns - _GAP) / widest, (frame[1] / math.ceil(len(sizes) / columns) - _GAP) / tallest)

    columns = max(range(1, len(sizes) + 1), key=scale)
    zoom = max(scale(columns), 0.0)
    pitch = np.array([widest, tallest]) * zoom + _GAP
    corner = (frame - pitch * (columns, math.ceil(len(sizes) / columns)) + _GAP) / 2
    corners = (corner + pitch * (k % columns, k // columns) for k in range(len(sizes)))
    return [(x, y, width * zoom, height * zoom) for (x, y), (width, height) in zip(corners, sizes, strict=True)]


def draw_pages(frame: Frame, uploaded: UploadedModel, grading: Grading) -> None:
    """Every page, under its triangles' edges if the wireframe is on."""
    batches, ctx = uploaded.batches, frame.gpu.ctx
    model = batches.model
    users = {batch.page: batch for batch in batches.meshes if batch.page is not None}
    numbers = sorted(users)
    boxes = dict(zip(numbers, lay_out([batches.page_size(users[n]) for n in numbers], frame.view.size), strict=True))
    ctx.enable_only(ctx.BLEND)
    _program(frame, (0, 0, *frame.view.size), quad_colour=_BACKDROP).draw_fan(4)
    for number, box in boxes.items():
        if model.separate or users[number].material.texture is None:
            defines = {"HOLDS_LIGHT": True, "TONE_CURVE": grading.shown.curve == "photographic"}
            gain = grading.own.white / grading.shown.white
            _picture(
                frame,
                box,
                uploaded.images.whole(uploaded.page(number)),
                defines,
                tone_gain=gain,
                tone_most=1.0,
                quad_colour=(_GREY,) * 4,
            )
        else:
            _picture(frame, box, uploaded.images.whole(uploaded.image(users[number])), {})
    if frame.settings["light.wireframe"]:
        ctx.wireframe = True
        for index, batch in enumerate(batches.meshes):
            if batch.page is not None:
                program = _program(frame, boxes[batch.page], {"OUTLINES": True}, quad_colour=_OUTLINE)
                uploaded.buffers.of_batch(index).draw(program)
        ctx.wireframe = False
    ctx.enable_only(ctx.DEPTH_TEST | ctx.BLEND)


def draw_legend(frame: Frame, pixels: Array) -> None:
    """In the bottom right corner, pixel for pixel where there is room. A moving frame has no pixels to spare."""
    if frame.moving:
        return
    ctx, (width, height) = frame.gpu.ctx, frame.view.size
    zoom = min(max(height // 600, 1), max(height - 2 * _GAP, 1) / len(pixels))
    size = np.round(np.array(pixels.shape[1::-1]) * zoom)
    texture = frame.gpu.texture(pixels, srgb=True, mipmaps=True)
    texture.repeat_x = texture.repeat_y = False
    ctx.enable_only(ctx.BLEND)
    _picture(frame, (width - size[0] - _GAP, height - size[1] - _GAP, *size), texture, {})
    ctx.enable_only(ctx.DEPTH_TEST | ctx.BLEND)
    frame.gpu.free(texture)


def thumbnail(model: Model, part: Mesh, grading: Grading) -> Array:
    """The part's page as RGBA bytes, small."""
    if model.separate or part.material.texture is None:
        lux = model.pages[part.page or 0].lux
        step = max(max(lux.shape[:2]) // (2 * _THUMBNAIL), 1)
        pixels = to_bytes(to_srgb(grading.own.apply(lux[::step, ::step] * np.full(3, _GREY))))
    else:
        source = part.material.texture.source
        pixels = source.decoded() if isinstance(source, EncodedImage) else source
    image = Image.fromarray(pixels).convert("RGBA")
    image.thumbnail((_THUMBNAIL, _THUMBNAIL))
    return np.asarray(image)


def marked(picture: Array, uv: Array) -> Array:
    """A copy with cross-hairs through a point."""
    x, y = np.clip(uv * picture.shape[1::-1], 0, np.subtract(picture.shape[1::-1], 1)).astype(int)
    copy = picture.copy()
    copy[y] = copy[:, x] = (255, 64, 200, 255)
    return copy


def _picture(frame: Frame, box: Box, texture: Any, defines: dict[str, bool], **uniforms: Any) -> None:
    program = _program(frame, box, {"TEXTURED": True, **defines}, **uniforms)
    set_filter(texture, "trilinear")
    program.bind("quad_texels", texture)
    program.draw_fan(4)


def _program(frame: Frame, box: Box, defines: dict[str, bool] | None = None, **uniforms: Any) -> Program:
    program = frame.gpu.program(
        "render/screen_quad.vert", "render/screen_quad.frag", Variant({"TONE_BURN": BURN, **(defines or {})})
    )
    program.set(quad_box=np.divide(box, frame.view.size * 2), **uniforms)
    return program
