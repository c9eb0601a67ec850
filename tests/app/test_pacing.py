from viewer.app.pacing import FEWEST_LINES, Pacer


def fly(pacer, full_seconds, overhead=0.012):
    """The scale and the time of each of 30 frames whose cost follows their pixels, give or take a tenth."""
    frames = []
    for number in range(30):
        seconds = full_seconds * pacer.scale**2 * (1.1 if number % 2 else 0.9)
        frames.append((pacer.scale, seconds + overhead))
        pacer.record(pacer.scale, seconds, overhead, 720)
    return frames


def test_a_slow_driver_holds_fifteen_frames_a_second_at_a_steady_scale():
    for full_seconds in (0.06, 0.1, 0.2, 0.45, 0.8):
        scales, laps = zip(*fly(Pacer(software=True), full_seconds)[4:], strict=True)
        assert len(set(scales)) == 1
        assert 1 / 35 < min(laps) <= max(laps) < 1 / 15


def test_full_resolution_comes_back_when_frames_get_cheap():
    pacer = Pacer(software=True)
    assert fly(pacer, 100)[-1][0] * 720 >= FEWEST_LINES
    assert fly(pacer, 0.01)[-1][0] == 1


def test_a_graphics_card_is_not_judged_by_the_frame_that_compiles_its_shaders():
    pacer = Pacer(software=False)
    pacer.record(1.0, 2.0, 0.0, 720)
    assert {scale for scale, _ in fly(pacer, 0.004)} == {1}
