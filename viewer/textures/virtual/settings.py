"""The settings of virtual textures. The command line imports them, so nothing heavy belongs here."""

from viewer.core.settings import Setting

PAGE_SIZES = (64, 128, 256, 512)


def _check_size(text: str) -> str | None:
    return None if text in map(str, PAGE_SIZES) else "not a tile size. Give 64, 128, 256 or 512."


SETTINGS = (
    Setting("tiles.levels", False, "colour each pixel by its level", keys=("L",)),
    Setting("tiles.borders", False, "outline the tiles", keys=("K",)),
    Setting("tiles.freeze", False, "keep the present choice of tiles while the camera moves", keys=("Z",)),
    Setting("tiles.blend", True, "blend neighbouring levels", keys=("B",)),
    Setting(
        "tiles.single",
        0,
        "show one whole texture of at most this many pixels, in place of tiles",
        low=0,
        high=16384,
        keys=("N",),
        cycle=(0, 4096),
    ),
    Setting(
        "tiles.budget_mb", 192, "GPU memory for imagery, heights, facades and streamed textures", low=1, high=16384
    ),
    Setting(
        "tiles.resident_mb",
        384,
        "GPU memory for a scene's textures held whole; past it, or past half of it for one image, they are streamed",
        low=0,
        high=1 << 20,
        old_defaults=(("0.1", 1 << 20),),
    ),
    Setting(
        "tiles.large_facades",
        True,
        "stream a facade's picture at its own size; otherwise it is reduced to 512 pixels",
        old_defaults=(("0.1", False),),
    ),
    Setting("tiles.ram_mb", 64, "main memory for decoded blocks", low=4, high=1 << 20),
    Setting("tiles.size", "128", "the side of a tile on the GPU: 64, 128, 256 or 512", check=_check_size),
    Setting("tiles.uploads", 64, "the most tiles of 128 pixels that one frame uploads", low=1, high=4096),
)
