from viewer.app.dynamic_resolution import MIN_LINES, DynamicResolution


def fly(resolution, full_seconds, overhead=0.012):
    """The scale and the time of each of 30 frames whose cost follows their pixels, give or take a tenth."""
    frames = []
    for number in range(30):
        seconds = full_seconds * resolution.scale**2 * (1.1 if number % 2 else 0.9)
        frames.append((resolution.scale, seconds + overhead))
        resolution.record(resolution.scale, seconds, overhead, 720)
    return frames


def test_a_slow_driver_holds_fifteen_frames_a_second_at_a_steady_scale():
    for full_seconds in (0.06, 0.1, 0.2, 0.45, 0.8):
        scales, laps = zip(*fly(DynamicResolution(software=True), full_seconds)[4:], strict=True)
        assert len(set(scales)) == 1
        assert 1 / 35 < min(laps) <= max(laps) < 1 / 15


def test_full_resolution_comes_back_when_frames_get_cheap():
    resolution = DynamicResolution(software=True)
    assert fly(resolution, 100)[-1][0] * 720 >= MIN_LINES
    assert fly(resolution, 0.01)[-1][0] == 1


def test_a_graphics_card_is_not_judged_by_the_frame_that_compiles_its_shaders():
    resolution = DynamicResolution(software=False)
    resolution.record(1.0, 2.0, 0.0, 720)
    assert {scale for scale, _ in fly(resolution, 0.004)} == {1}
