"""Drawing the ground. A first pass finds each pixel's triangle; imagery and drapes then cost one run a pixel."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.grid import apply
from viewer.geometry.terrain.drape import Drape, Quad
from viewer.geometry.terrain.planner import Plan
from viewer.geometry.terrain.selection import PATCH_CELLS, Tree
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import Frame
from viewer.gpu.shaders import Variant
from viewer.textures.image import set_filter
from viewer.textures.virtual.store import VARIANT, TileStore

_NEAR_SHARE = 0.002


def _colour_variant(frame: Frame) -> Variant:
    """For any shader that includes shaders/textures/virtual/tiles.glsl."""
    settings = frame.settings
    blend = settings["tiles.blend"] and frame.filter in ("best", "aniso", "trilinear")
    shown = {"SHOW_LEVELS": settings["tiles.levels"], "SHOW_BORDERS": settings["tiles.borders"]}
    return VARIANT | Variant({"BLEND": blend, **shown})


class GroundPasses:
    def __init__(self, gpu: Gpu, tree: Tree, store: TileStore) -> None:
        self._gpu, self._tree, self._store = gpu, tree, store
        self._to_pixels = np.linalg.inv(tree.from_pixels)
        self._variant = VARIANT | Variant({"LATTICE_HAS_HEIGHTS": store.ground is not None})
        corners = np.indices((PATCH_CELLS + 1,) * 2, np.int32).reshape(2, -1).T[:, ::-1]
        row = PATCH_CELLS + 1
        firsts = (np.arange(PATCH_CELLS)[:, None] * row + np.arange(PATCH_CELLS)).reshape(-1, 1)
        self._corners = gpu.buffer(corners)
        self._indices = gpu.buffer(np.add(firsts, (0, 1, row + 1, 0, row + 1, row)).astype(np.uint16))
        self._patches = gpu.keep(gpu.ctx.buffer(reserve=12, dynamic=True))
        self._uploaded: Array | None = None
        self._arrays: dict[Program, Any] = {}
        self._targets = gpu.scope()  # They follow the frame's size, and are no part of the budget.
        self._facets: Any = None

    def release(self) -> None:
        self._targets.release()
        self._facets = None

    @contextmanager
    def first_pass(self) -> Iterator[None]:
        """Draw into the buffer of shaders/geometry/terrain/facets.glsl, with the frame's own depths and within its box."""
        ctx, keep = self._gpu.ctx, self._targets.keep
        light = ctx.fbo
        if not self._facets or self._facets.depth_attachment is not light.depth_attachment:
            self.release()
            planes = keep(ctx.texture(light.size, 4, dtype="f4"))
            planes.filter = (ctx.NEAREST, ctx.NEAREST)
            self._facets = keep(ctx.framebuffer([planes], light.depth_attachment))
            self._facets_alone = keep(ctx.framebuffer([planes]))
        self._facets.scissor = self._facets_alone.scissor = light.scissor
        self._facets_alone.clear()
        self._facets.use()
        ctx.disable(ctx.BLEND)
        try:
            yield
        finally:
            ctx.enable(ctx.BLEND)
            light.use()

    @contextmanager
    def later_passes(self) -> Iterator[None]:
        """The state for shaders/geometry/terrain/cover.vert."""
        ctx = self._gpu.ctx
        ctx.fbo.depth_mask, ctx.depth_func = False, ">"
        try:
            yield
        finally:
            ctx.fbo.depth_mask, ctx.depth_func = True, "<="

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
        program = frame.program(
            "geometry/terrain/ground.vert", "geometry/terrain/ground.glsl", self._variant | look | own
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
            ground_near=min(view.near, _NEAR_SHARE * rules.clearance),
            ground_top=round(math.log2((tree.tile << tree.top) / (tree.cell * PATCH_CELLS))),
            ground_eye_height=(np.float32(height), height - float(np.float32(height))),
            ground_limits=np.concatenate([-eye, tree.size - eye]),
        )
        if cuts:
            program.set(ground_cuts=np.concatenate([cut.lines(view.eye) for cut in cuts]))
        if program not in self._arrays:
            content = [(self._corners, "2i", "in_corner"), (self._patches, "3i/i", "in_patch")]
            self._arrays[program] = self._gpu.keep(ctx.vertex_array(program.linked, content, self._indices, 2))
        away = "back" if np.linalg.det(tree.from_pixels) > 0 else "front"
        with _culling(ctx, away) if above else nullcontext():
            self._arrays[program].render(instances=len(patches))

    def paint(self, frame: Frame, plan: Plan, look: Variant) -> None:
        variant = self._variant | _colour_variant(frame) | look
        program = frame.program("geometry/terrain/cover.vert", "geometry/terrain/paint.frag", variant)
        self._bind(program, frame, plan)
        program.cover_screen()

    def drape(self, frame: Frame, plan: Plan, drape: Drape) -> None:
        """Through the far faces of a prism round it, so that the texture's shader runs nowhere else."""
        ctx, view, rules = self._gpu.ctx, frame.view, plan.selection.rules
        corners = drape.prism(view, frame.settings["terrain.exaggeration"], rules.reach if self._store.ground else None)
        planes = view.frustum()
        if (corners @ planes[:, :3].T + planes[:, 3] < 0).all(axis=0).any():
            return
        program = drape.program(frame, rules.clearance, self._variant | Variant({"COVER_PRISM": True}))
        self._bind(program, frame, plan)
        program.set(cover_corners=corners)
        if program not in self._arrays:
            self._arrays[program] = self._gpu.keep(ctx.vertex_array(program.linked, []))
        with _culling(ctx, "front"):
            self._arrays[program].render(ctx.TRIANGLES, vertices=36)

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
            program.bind("spot_facets", self._facets.color_attachments[0], 13)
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


@contextmanager
def _culling(ctx: Any, face: str) -> Iterator[None]:
    ctx.cull_face = face
    ctx.enable(ctx.CULL_FACE)
    try:
        yield
    finally:
        ctx.disable(ctx.CULL_FACE)
        ctx.cull_face = "back"
