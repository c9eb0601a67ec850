"""Cuts the window's font from Inter: `python -m tools.window_font Inter-Regular.otf`. It needs fonttools."""

import sys

from fontTools import subset
from fontTools.ttLib import TTFont

from viewer.app.text import FONT

# Latin, Greek, Cyrillic, punctuation and arrows.
_RANGES = ((0x20, 0x17F), (0x384, 0x3CE), (0x400, 0x45F), (0x2010, 0x2026), (0x2190, 0x2193))


def main(source: str) -> None:
    font = TTFont(source, recalcTimestamp=False)
    gsub = font["GSUB"].table
    # Dear ImGui applies no OpenType features, so digits of one width take the place of the others.
    lookups = [each.Feature.LookupListIndex for each in gsub.FeatureList.FeatureRecord if each.FeatureTag == "tnum"]
    tabular, plain = gsub.LookupList.Lookup[lookups[0][0]].SubTable[0].mapping, font.getBestCmap()
    digits = {code: tabular[plain[code]] for code in range(ord("0"), ord("9") + 1)}
    for table in font["cmap"].tables:
        table.cmap.update(digits)
    cutter = subset.Subsetter(subset.Options(layout_features=[], name_IDs=["*"]))
    cutter.populate(unicodes=[code for first, last in _RANGES for code in range(first, last + 1)])
    cutter.subset(font)
    font.save(FONT)


if __name__ == "__main__":
    main(sys.argv[1])
