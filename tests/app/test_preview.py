"""A first opening in the real window: a preview, and then the scene in its place."""

ROOM = "v 0 0 0 9 9 9\nv 2 0 0 90 90 90\nv 2 2 0 900 900 900\nv 0 2 1 300 90 9\nf 1 2 3\nf 1 3 4\n"


def test_the_light_shows_at_the_vertices_until_the_atlases_take_over_from_the_same_camera(launch, tmp_path):
    (tmp_path / "room.obj").write_text(ROOM)
    (hold := tmp_path / "hold atlases").touch()
    window = launch("room.obj", env={"TEXELSCOPE_CACHE": str(tmp_path / "cache")})
    first = window.until(lambda state: state["previewing"] and "triangles" in state["status"], "the preview")
    assert first["loading"] and "atlas" not in first["status"]

    for key in ("F6", "F12", "Y"):
        window.press(key)
    window.until(lambda state: any("only a preview" in text for _, text in state["notices"]), "the refusal")
    window.xdotool("click", 4)
    window.press("F")
    turned = window.until(
        lambda state: state["camera"] != first["camera"] and state["sides"] != first["sides"], "the keys"
    )
    moved = window.until(lambda state: state["steps"] > turned["steps"] + 5, "a rest")
    assert not moved["truth"]
    hold.unlink()
    last = window.until(lambda state: not state["previewing"] and "atlas" in state["status"], "the atlases")
    assert not last["loading"] and last["camera"] == moved["camera"]
    assert last["sides"][0]["filter"] == moved["sides"][0]["filter"] and last["sides"][0]["antialias"]
    assert not [*tmp_path.glob("*.toml"), *tmp_path.glob("*.png")]
