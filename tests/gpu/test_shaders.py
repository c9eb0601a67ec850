import pytest

from viewer.core.errors import OpenGLError
from viewer.gpu import shaders
from viewer.gpu.device import Gpu
from viewer.gpu.shaders import Source, Variant, assemble

FILES = {
    "t/main.vert": "void main() { gl_Position = vec4(0.0); }",
    "t/main.frag": '#include "t/a.glsl"\n#include PART\n#include ABSENT\nout vec4 c;\nvoid main() { c = vec4(AFTER); }',
    "t/a.glsl": '#include "t/b.glsl"\nconst float A = 1.0;',
    "t/b.glsl": '#include "t/a.glsl"\nconst float B = 1.0;',
    "t/bad.glsl": '#include "t/b.glsl"\n\nconst float C = undeclared;',
}


@pytest.fixture(autouse=True)
def own_shaders(monkeypatch):
    monkeypatch.setattr(shaders, "_read", lambda name: FILES[name].splitlines())
    monkeypatch.delenv("TEXELSCOPE_DUMP_SHADERS", raising=False)


def test_each_file_is_included_once_even_in_a_cycle():
    source = assemble("t/main.frag", Variant({"PART": "t/b.glsl"}))
    assert source.files == ("t/main.frag", "t/a.glsl", "t/b.glsl")
    assert source.text.count("const float A") == source.text.count("const float B") == 1


def test_defines_and_the_higher_version_head_the_text():
    variant = Variant({"ON": True, "OFF": False, "N": 1}, 430) | Variant({"N": 0})
    assert assemble("t/main.vert", variant).text.startswith("#version 430 core\n#define N 0\n#define ON 1\n#line")


@pytest.mark.parametrize(
    ("defines", "place"),
    [({"PART": "t/bad.glsl", "AFTER": "A"}, "t/bad.glsl:3"), ({"AFTER": "undeclared"}, "t/main.frag:5")],
)
def test_a_drivers_error_names_file_and_line(gpu, defines, place):
    with pytest.raises(OpenGLError, match=place) as caught:
        Gpu(gpu.ctx).program("t/main.vert", "t/main.frag", Variant(defines))
    assert str(caught.value).count("\n") == 1


@pytest.mark.parametrize("log", ["0:1014(3): error: x", "ERROR: 0:1014: 'x'", "0(1014) : error C1008: x"])
def test_every_vendors_way_of_writing_a_place(log):
    assert Source("", ("a.frag", "b.glsl")).locate(log).startswith("b.glsl:14")


def test_a_program_is_compiled_and_dumped_once(gpu, tmp_path, monkeypatch):
    monkeypatch.setenv("TEXELSCOPE_DUMP_SHADERS", str(tmp_path))
    own, asked = Gpu(gpu.ctx), ("t/main.vert", "t/main.frag", Variant({"AFTER": "B"}))
    assert own.program(*asked) is own.scope().program(*asked)
    (fragment,) = tmp_path.glob("*.frag")
    assert fragment.read_text().endswith("// files: t/main.frag t/a.glsl t/b.glsl\n")
    assert fragment.with_suffix(".vert").is_file()
