"""Run the command's window, and print a line as its picture changes: `python -m benchmarks.first_picture demo:world`.

"first" comes when a scene is first on the screen, and "whole" when the scene itself is there at full resolution with
all its tiles. The window then closes. Each line ends in the time of day and the process's CPU time, in seconds.
It needs a display: put `xvfb-run -a -s "-screen 0 1280x720x24"` before it where there is none.
"""

import os
import sys
import time
from unittest.mock import patch

from viewer.cli.main import main


def watch(words: list[str]) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as `main` does, before NumPy is imported
    from viewer.app.application import Application

    step, said = Application.step, set[str]()

    def say(word: str) -> None:
        if word not in said:
            print(word, time.time(), time.process_time(), flush=True)
        said.add(word)

    def watched(app: Application) -> None:
        step(app)
        if app.viewport:
            say("first")
        if app.viewport and not app.previewing and app.scheduler.whole:
            say("whole")
            os._exit(0)

    with patch.object(Application, "step", watched):
        return main(words)


if __name__ == "__main__":
    sys.exit(watch(sys.argv[1:]))
