"""How much an SVG file may ask for. Each limit is far above what real drawings need."""

MAX_BYTES = 256 << 20
"""The size of a document once it is decompressed."""

MAX_NESTING = 256
"""Elements inside one another, counting those reached through references."""

MAX_ELEMENTS = 2_000_000
"""Elements and glyphs drawn, counting each copy made by `use`, markers, clip paths and masks."""

MAX_SEGMENTS = 20_000_000
"""Path segments drawn, counting each copy."""

MAX_SELECTOR_STEPS = 10_000_000
"""Selectors tried, and the ancestors and siblings that they look at, in one document."""

MAX_VALUE_LENGTH = 10_000
"""Characters in a CSS value once its variables are filled in. A longer one is ignored."""

MAX_LINKED_FILES = 10_000
"""Images and style sheets read for one drawing."""

MAX_IMAGE_PIXELS = 1 << 29
"""Pixels in all the images of one drawing together."""

MAX_MAGNITUDE = 1e100
"""The largest number. A greater one counts as malformed, so that products of numbers stay finite."""


class LimitError(Exception):
    """A limit was passed. The message gives the cause and the way out; `read_svg` adds the file's name."""


def too_many(limit: int, what: str) -> LimitError:
    return LimitError(
        f"it draws over {limit:,} {what}, counting the copies made by <use>, markers and masks. "
        "Simplify or split the drawing."
    )
