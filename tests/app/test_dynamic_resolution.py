from viewer.app.dynamic_resolution import MIN_LINES, DynamicResolution, DynamicShare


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


def test_a_share_whose_cost_jumps_is_seldom_tried_again():
    share, laps = DynamicShare(software=True), []
    for _ in range(400):
        laps.append(0.1 if share.scale > 0.15 else 0.035)
        share.record(share.scale, laps[-1], 0.0, 720)
    assert 0 < laps[10:].count(0.1) < 20


def test_the_whole_share_comes_back_within_two_seconds_of_frames_getting_cheap():
    share = DynamicShare(software=True)
    assert fly(share, 100)[-1][0] < 0.1
    assert fly(share, 0.004)[-1][0] == 1
