"""Rough scenes for the window to show while a first opening does its slow work. Nothing else asks for them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from viewer.scene.scene import Request, Scene

_IN_A_HURRY = {"antialias": False, "shadows": False, "reuse": False}
"""Their shaders and passes would take the processor from the work that is being waited for."""

_listener: ContextVar[tuple[tuple[str, ...], Callable[[Scene], None]] | None] = ContextVar("listener", default=None)


@contextmanager
def shown_by(show: Callable[[Scene], None], request: Request) -> Iterator[None]:
    """While this request is opened on this thread."""
    token = _listener.set((request.sources, show))
    try:
        yield
    finally:
        _listener.reset(token)


def wanted(request: Request) -> bool:
    """Not of a source that is only a part of the scene."""
    listener = _listener.get()
    return listener is not None and listener[0] == request.sources


def offer(scene: Scene) -> None:
    """Call this only if one is `wanted`. It must be in the coordinates of the scene to come, with the same cameras."""
    listener = _listener.get()
    assert listener
    scene.defaults = scene.defaults | _IN_A_HURRY
    listener[1](scene)
