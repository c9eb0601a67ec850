import pytest

from viewer.gpu.device import Program
from viewer.render.surface import Surface


@pytest.fixture
def textured(gpu, monkeypatch):
    """The samples that pass in each draw of the texturing pass, as an occlusion query counts them."""
    counts, programs, query = [], set(), gpu.ctx.query(samples=True)
    texturing_program, draw_fan = Surface.texturing_program, Program.draw_fan

    def remembered(*arguments):
        programs.add(program := texturing_program(*arguments))
        return program

    def counted(program, corners):
        if program not in programs:
            return draw_fan(program, corners)
        with query:
            draw_fan(program, corners)
        counts.append(query.samples)

    monkeypatch.setattr(Surface, "texturing_program", remembered)
    monkeypatch.setattr(Program, "draw_fan", counted)
    return counts
