import re
import sys
from dataclasses import replace

import numpy as np
import pytest

from viewer.check import doctor
from viewer.check.doctor_cases import CASES
from viewer.cli.main import main
from viewer.gpu import shaders
from viewer.gpu.device import Gpu
from viewer.gpu.stencil import Stencil
from viewer.gpu.target import Target

BY_NAME = {case.name: case for case in CASES}
SPOILERS = {
    "image": {"filter": "nearest"},
    "vector": {"filter": "nearest"},
    "vector, deep zoom": {"vector.as_raster": 1024},
    "terrain": {"terrain.exaggeration": 1.05},
    "relief": {"filter": "aniso"},
    "lightmap": {"light.exposure": 0.2},
    "software rasteriser": {"perspective.method": "affine"},
}


@pytest.fixture(autouse=True)
def _small_timed_frames(monkeypatch):
    monkeypatch.setattr(doctor, "TIMED_SIZE", (32, 18))


def test_a_sound_driver_passes_and_the_report_names_it_but_no_folder(gpu, capsys, tmp_path):
    assert main(["doctor"]) == 0
    report = capsys.readouterr().out
    assert gpu.renderer in report and f"{gpu.max_texture_size:,}" in report and np.__version__ in report
    assert f"buffers {gpu.ctx.info['GL_MAX_DRAW_BUFFERS']}" in " ".join(report.split())
    assert len(re.findall(r"passed .* dB .* ms a frame", report)) == sum(
        c.opengl <= gpu.ctx.version_code for c in CASES
    )
    assert sys.prefix not in report and tmp_path.parts[1] + "/" not in report


@pytest.mark.parametrize("name", SPOILERS)
def test_each_case_fails_when_its_technique_draws_something_else(gpu, name):
    case = BY_NAME[name]
    found = doctor.run_case(replace(case, settings={**case.settings, **SPOILERS[name]}), gpu)
    assert (found.verdict, found.exit_status) == ("failed", 1), found.message


def test_a_driver_with_floats_for_doubles_fails_deep_zoom_alone(gpu, monkeypatch):
    assemble = shaders.assemble

    def in_floats(*arguments):
        source = assemble(*arguments)
        text = re.sub(r"\bdouble\b", "float", re.sub(r"\bd(vec\d)\b", r"\1", source.text))
        return replace(source, text=re.sub(r"(?<=[\d.])lf\b", "", text, flags=re.I))

    monkeypatch.setattr(shaders, "assemble", in_floats)
    found = [doctor.run_case(BY_NAME[name], Gpu(gpu.ctx)) for name in ("vector", "vector, deep zoom")]
    assert [each.verdict for each in found] == ["passed", "failed"], found


def test_a_driver_whose_stencil_test_is_wrong_fails(gpu, monkeypatch):
    test_equal = Stencil.test_equal
    monkeypatch.setattr(Stencil, "test_equal", lambda self, value: test_equal(self, value + 1))
    assert doctor.run_case(BY_NAME["terrain"], gpu).verdict == "failed"


def test_frames_that_are_a_pixel_out_exit_1(capsys, monkeypatch):
    read = Target.read
    monkeypatch.setattr(Target, "read", lambda self: np.roll(read(self), 1, axis=1))
    assert main(["doctor", "--only", "image"]) == 1
    assert "FAILED" in capsys.readouterr().out


def test_a_crash_in_one_case_is_reported_and_the_rest_are_drawn(capsys, monkeypatch):
    monkeypatch.setattr(Target, "read", lambda self: 1 / 0)
    assert main(["doctor", "--only", "ra"]) == 4
    assert re.search(r"BROKEN +ZeroDivisionError(.|\n)*rasteriser +passed", capsys.readouterr().out)


def test_with_no_opengl_it_still_reports_and_exits_3(texelscope, gpu):
    if "llvmpipe" not in gpu.renderer or sys.platform != "linux":
        pytest.skip("takes OpenGL away through Mesa's variables")
    done = texelscope("doctor", env={"DISPLAY": "", "MESA_GL_VERSION_OVERRIDE": "3.3"})
    assert done.returncode == 3
    assert "no usable OpenGL" in done.stdout and re.search(r"rasteriser +passed", done.stdout)


def test_an_unknown_case_is_refused(capsys):
    assert main(["doctor", "--only", "terain"]) == 2
    assert "terrain" in capsys.readouterr().err
