"""The choice among EGL devices, of which this machine has one: the others are played."""

import sys
from types import SimpleNamespace

import moderngl
import pytest

from viewer.core.errors import OpenGLError
from viewer.gpu import context

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="EGL is used on Linux")


@pytest.fixture
def devices(monkeypatch):
    """Takes each device's renderer, or None for one that fails. Gives the list of live contexts."""
    for name in ("DISPLAY", "GLCONTEXT_DEVICE_INDEX"):
        monkeypatch.delenv(name, raising=False)

    def install(*renderers):
        live = []

        def create(device_index, **_):
            if (name := renderers[device_index]) is None:
                raise Exception("eglInitialize failed")
            live.append(name)
            return SimpleNamespace(info={"GL_RENDERER": name}, release=lambda: live.remove(name))

        monkeypatch.setattr(context, "egl_device_count", lambda: len(renderers))
        monkeypatch.setattr(moderngl, "create_context", create)
        return live

    return install


@pytest.mark.parametrize(
    ("renderers", "chosen"),
    [
        ((None, "llvmpipe"), "llvmpipe"),
        (("llvmpipe", None, "GeForce", "Radeon"), "GeForce"),
        (("llvmpipe", None), "llvmpipe"),
        (("llvmpipe", "softpipe"), "llvmpipe"),
    ],
)
def test_the_first_card_that_works_is_taken_and_else_software(devices, renderers, chosen):
    live = devices(*renderers)
    assert context.headless_context().info["GL_RENDERER"] == chosen
    assert live == [chosen]


def test_with_no_working_device_the_cause_is_given(devices):
    devices(None, None)
    with pytest.raises(OpenGLError, match="eglInitialize failed"):
        context.headless_context()


def test_the_real_devices_are_counted(gpu):
    if "llvmpipe" not in gpu.renderer:
        pytest.skip("only Mesa is sure to have an EGL device")
    assert context.egl_device_count() >= 1
