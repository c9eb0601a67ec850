"""A frame under test: `pytest examples/test_frame.py`. A failure says by how much it differs, and where."""

import numpy as np

import viewer


def test_a_fine_checkerboard_fades_to_the_grey_of_half_its_light(tmp_path):
    squares = np.indices((512, 512)).sum(axis=0) % 2 == 0
    with viewer.open_scene(squares) as scene:
        scene.set_flat()
        frame = scene.render((64, 64))
    # The reference may as well be the path of a PNG.
    assert viewer.compare(frame, np.full((64, 64), 188, np.uint8), diff=tmp_path / "difference.png")
