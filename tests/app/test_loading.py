import queue
import threading

from viewer.app import loading
from viewer.app.loading import FileWatcher, Job, Loader
from viewer.scene import previews
from viewer.scene.scene import Request, Scene


def test_only_the_latest_job_is_delivered_and_the_others_are_closed(monkeypatch):
    gate, woken, opened, closed = threading.Event(), queue.Queue(), [], []

    def open_scene(request):
        gate.wait()
        opened.append(request.sources)
        return Scene(request.sources, [])

    monkeypatch.setattr(loading, "open_scene", open_scene)
    monkeypatch.setattr(Scene, "close", lambda scene: closed.append(scene.name))
    loader = Loader(lambda: woken.put(None))
    for name in "abc":
        loader.start(Job(Request(name, None)))
        assert loader.poll() is None
    gate.set()
    woken.get(timeout=60)
    assert loader.poll() is None
    woken.get(timeout=60)
    assert (loader.poll().outcome.name, opened, closed) == ("c", ["a", "c"], ["a"])
    assert loader.poll() is None


def test_only_the_first_job_has_a_preview_and_it_goes_on_once_that_is_drawn(monkeypatch):
    def open_scene(request):
        if previews.wanted(request):
            previews.offer(Scene("rough", []))
        return Scene("fine", [])

    def delivered():
        while (job := loader.poll()) is None:
            woken.get(timeout=60)
        return job.outcome.name, job.preview, loader.pending is not None

    monkeypatch.setattr(loading, "open_scene", open_scene)
    woken = queue.Queue()
    loader = Loader(lambda: woken.put(None))
    loader.start(Job(Request(("a",), None)))
    assert delivered() == ("rough", True, True) and loader.busy
    assert delivered() == ("fine", False, False)
    loader.start(Job(Request(("a",), None)))
    assert delivered() == ("fine", False, False)


def test_a_preview_that_no_window_will_draw_is_not_waited_for(monkeypatch):
    woken, closed = queue.Queue(), []
    monkeypatch.setattr(loading, "open_scene", lambda request: previews.offer(Scene("rough", [])) or Scene("fine", []))
    monkeypatch.setattr(Scene, "close", lambda scene: closed.append(scene.name))
    loader = Loader(lambda: woken.put(None))
    loader.start(Job(Request(("a",), None)))
    loader.poll()
    woken.get(timeout=60)
    loader.stop_previewing()
    woken.get(timeout=60)
    assert (loader.poll().outcome.name, closed) == ("fine", ["rough"])


def test_a_change_is_reported_once_when_the_file_has_stopped_growing(tmp_path):
    path = tmp_path / "a"
    path.write_text("")
    watcher, seen = FileWatcher([path]), []
    for second, text in enumerate(("1", "12", "123", None, None)):
        if text:
            path.write_text(text)
        seen.append(watcher.poll(1e12 + second))
    assert seen == [False, False, False, True, False]


def test_a_change_made_during_loading_is_not_missed(tmp_path):
    path = tmp_path / "a"
    path.write_text("")
    earlier = FileWatcher([path])
    path.write_text("saved again")
    watcher = FileWatcher([path], earlier)
    assert [watcher.poll(1e12 + second) for second in range(2)] == [False, True]
