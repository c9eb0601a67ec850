"""Drawing the ground. A first pass finds each pixel's triangle; imagery and drapes then cost one run a pixel."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from viewer.core.arrays import Array
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import Frame
from viewer.gpu.image import set_filter
from viewer.gpu.shaders import Variant
from viewer.gpu.target import Target
from viewer.terrain.grid import apply
from viewer.terrain.ground.overlays import Drape, Quad
from viewer.terrain.stream.planner import Plan
from viewer.terrain.stream.selection import PATCH_CELLS, Tree
from viewer.terrain.stream.store import VARIANT, TileStore

_NEAR_SHARE = 0.002
_MARGIN_PIXELS = 2


def colour_variant(frame: Frame) -> Variant:
    """For any shader that includes shaders/terrain/tiles.glsl."""
    settings = frame.settings
    blend = settings["tiles.blend"] and frame.filter in ("best", "aniso", "trilinear")
    shown = {"SHOW_LEVELS": settings["tiles.levels"], "SHOW_BORDERS": settings["tiles.borders"]}
    return VARIANT | Variant({"BLEND": blend, **shown})


class GroundPasses:
    def __init__(self, gpu: Gpu, tree: Tree, store: TileStore) -> None:
        self._gpu, self._tree, self._store = gpu, tree, store
        self._to_pixels = np.linalg.inv(tree.from_pixels)
        self._variant = VARIANT | Variant({"HEIGHTS": store.ground is not None})
        corners = np.indices((PATCH_CELLS + 1,) * 2, np.int32).reshape(2, -1).T[:, ::-1]
        row = PATCH_CELLS + 1
        firsts = (np.arange(PATCH_CELLS)[:, None] * row + np.arange(PATCH_CELLS)).reshape(-1, 1)
        self._corners = gpu.buffer(corners)
        self._indices = gpu.buffer(np.add(firsts, (0, 1, row + 1, 0, row + 1, row)).astype(np.uint16))
        self._patches = gpu.keep(gpu.ctx.buffer(reserve=12, dynamic=True))
        self._uploaded: Array | None = None
        self._arrays: dict[Program, object] = {}
        self._facets: Target | None = None

    def release(self) -> None:
        if self._facets:
            self._facets.release()
        self._facets = None

    @contextmanager
    def into_facets(self, frame: Frame) -> Iterator[None]:
        """Draw into the buffer of shaders/terrain/facets.glsl, within the frame's own box."""
        ctx = self._gpu.ctx
        light = ctx.fbo
        if not self._facets or self._facets.size != frame.view.size:
            self.release()
            self._facets = Target(self._gpu, frame.view.size, "f4", depth=True)
            self._facets.colour.filter = (ctx.NEAREST, ctx.NEAREST)
        facets = self._facets.framebuffer
        facets.scissor = light.scissor
        facets.use()
        facets.clear(depth=1.0)
        ctx.disable(ctx.BLEND)
        try:
            yield
        finally:
            ctx.enable(ctx.BLEND)
            light.use()

    def draw_mesh(self, frame: Frame, plan: Plan, cuts: Sequence[Quad], look: Variant, above: bool) -> None:
        """`look` has HOLES and SINGLE. From `above` the ground, slopes that face away are culled."""
        ctx, tree, view, patches = self._gpu.ctx, self._tree, frame.view, plan.selection.patches
        if not len(patches):
            return
        if patches is not self._uploaded:
            self._uploaded = patches
            self._patches.orphan(patches.nbytes)
            self._patches.write(patches)

        rules, own = plan.selection.rules, Variant({"CUT_OUTS": len(cuts) or False})
        program = self.near_frame(frame, plan).program(
            "terrain/ground.vert", "terrain/ground.frag", self._variant | look | own
        )
        self._bind(program, frame, plan)
        eye = apply(self._to_pixels, view.eye[:2])
        height = view.eye[2] / frame.settings["terrain.exaggeration"]
        viewer = apply(self._to_pixels, plan.eye[:2]) / tree.cell - self._anchored(eye, tree.cell)[0]
        program.set(
            ground_to_world=tree.from_pixels[:2, :2] * tree.cell,
            ground_sides=tree.pixel_sides * tree.cell,
            ground_viewer=(*viewer, rules.clearance),
            ground_reach=rules.reach * tree.cell * tree.pixel_sides.max(),
            ground_top=round(math.log2((tree.tile << tree.top) / (tree.cell * PATCH_CELLS))),
            ground_eye_height=(np.float32(height), height - float(np.float32(height))),
            ground_limits=np.concatenate([-eye, tree.size - eye]),
        )
        if cuts:
            program.set(ground_cuts=np.concatenate([cut.lines(view.eye) for cut in cuts]))
        if program not in self._arrays:
            content = [(self._corners, "2i", "in_corner"), (self._patches, "3i/i", "in_patch")]
            self._arrays[program] = self._gpu.keep(ctx.vertex_array(program.linked, content, self._indices, 2))
        if above:
            ctx.cull_face = "back" if np.linalg.det(tree.from_pixels) > 0 else "front"
            ctx.enable(ctx.CULL_FACE)
        self._arrays[program].render(instances=len(patches))  # type: ignore[attr-defined]
        ctx.disable(ctx.CULL_FACE)
        ctx.cull_face = "back"

    @staticmethod
    def near_frame(frame: Frame, plan: Plan) -> Frame:
        """For the first pass. The frame's near plane was set before this plan's heights came, and may be too far."""
        near = min(frame.view.near, _NEAR_SHARE * plan.selection.rules.clearance)
        return frame if frame.view.orthographic else replace(frame, view=replace(frame.view, near=near))

    def paint(self, frame: Frame, plan: Plan, look: Variant) -> None:
        program = frame.program(
            "common/screen.vert", "terrain/paint.frag", self._variant | colour_variant(frame) | look
        )
        self._bind(program, frame, plan)
        program.cover_screen()

    def drape(self, frame: Frame, plan: Plan, drape: Drape, span: tuple[float, float]) -> None:
        """`span` is the ground's range of height."""
        corners = np.column_stack([np.tile(drape.quad.corners, (2, 1)), np.repeat(span, 4)])
        if (outline := _outline(frame, corners)) is not None:
            program = drape.program(frame, plan.selection.rules.clearance, self._variant)
            self._bind(program, frame, plan)
            program.set(plane_outline=np.resize(outline, (9, 2)))
            program.draw_fan(4)

    def _bind(self, program: Program, frame: Frame, plan: Plan) -> None:
        tree, store, view = self._tree, self._store, frame.view
        eye, pixel = apply(self._to_pixels, view.eye[:2]), float(tree.pixel_sides.max())
        anchor, rest, last = self._anchored(eye, tree.cell)
        shading = plan.selection.rules.shading * 2 ** min(plan.selection.ground.softened, 40)
        store.bind_ground(program)
        program.set(
            lattice_anchor=anchor,
            lattice_eye=rest,
            lattice_last=last,
            lattice_exaggeration=frame.settings["terrain.exaggeration"],
            spot_to_cells=self._to_pixels[:2, :2] / tree.cell,
            spot_shading=shading / (view.focal * pixel * tree.cell),
        )
        if self._facets:
            program.bind("spot_facets", self._facets.colour, 13)
        if "imagery_from_world" not in program:
            return
        anchor, rest, last = self._anchored(eye, 1.0)
        store.bind_colours(program, plan.threshold)
        program.set(
            imagery_from_world=self._to_pixels[:2, :2],
            imagery_anchor=anchor,
            imagery_eye=rest,
            imagery_last=last,
            imagery_upright=1 / (view.focal * pixel),
        )
        if store.whole and "imagery_whole" in program:
            level, texture = store.whole
            set_filter(texture, frame.filter)
            program.bind("imagery_whole", texture, 14)
            program.set(imagery_to_whole=2.0**-level / np.array(texture.size))

    def _anchored(self, eye: Array, unit: float) -> tuple[Array, Array, Array]:
        """In units of so many pixels: the whole one nearest to the eye, the eye from there, and the last one."""
        last = np.ceil(np.divide(self._tree.size, unit)).astype(np.int64) - 1
        anchor = np.clip(np.floor(eye / unit), 0, last).astype(np.int64)
        return anchor, eye / unit - anchor, last


def _outline(frame: Frame, corners: Array) -> Array | None:
    """A rectangle of the frame, from -1 to 1, that holds a convex body's picture. None if it is out of sight."""
    view, planes = frame.view, frame.view.frustum()
    inside = (corners - view.eye) @ planes[:, :3].T + planes[:, 3]
    if (inside < 0).all(axis=0).any():
        return None
    low, high = np.zeros(2), np.array(view.size, float)
    if inside[:, 0].min() > 0:
        pixels = view.project(corners)[:, :2]
        low, high = (
            np.maximum(pixels.min(axis=0) - _MARGIN_PIXELS, 0),
            np.minimum(pixels.max(axis=0) + _MARGIN_PIXELS, high),
        )
    (x0, y0), (x1, y1) = (np.array([low, high]) / view.size * 2 - 1) * (1, -1)
    return np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])
