"""Rasters of one smooth pattern on the globe, in any CRS and at any place, and GDAL's warp of them as the truth."""

import numpy as np
from rasterio import Affine, warp

from viewer.core.grid import Grid, affine, apply, as_crs
from viewer.core.pyramid import Pyramid

METRES_A_DEGREE = 111_000


class Held(Pyramid):
    """An array as a pyramid. It counts the blocks that are read."""

    def __init__(self, texels, grid, cache, name="held"):
        super().__init__(name, grid, texels.ndim == 2, cache)
        self.texels, self.reads = texels, 0

    def make_block(self, level, x, y, width, height):
        self.reads += 1
        return self.from_finer(level, x, y, width, height) if level else self.texels[y : y + height, x : x + width]


def local(texels, x, y, pixel, cache, name="held"):
    """North up in UTM, with its top left corner x east and y south of a fixed point."""
    matrix = affine(pixel, 0, 500000 + x, 0, -pixel, 4000000 - y)
    return Held(texels, Grid(texels.shape[1], texels.shape[0], matrix, as_crs(32612)), cache, name)


def random_place(chance, where):
    if where == "pole":
        return chance.uniform(-180, 180), chance.choice([-1, 1]) * chance.uniform(89.6, 90)
    return chance.uniform(-0.2, 0.2) + 180 if where == "antimeridian" else chance.uniform(-170, 170), chance.uniform(
        -70, 70
    )


def random_crs(chance, longitude, latitude):
    centred = f"+lon_0={longitude + chance.uniform(-2, 2):.2f} +datum=WGS84"
    laea = f"+proj=laea +lat_0={latitude:.0f} {centred} +units=us-ft"
    if abs(latitude) > 85:
        return as_crs(chance.choice(["EPSG:4326", laea, "EPSG:3413" if latitude > 0 else "EPSG:3031"]))
    utm = f"EPSG:{(32601 if latitude > 0 else 32701) + int((longitude + 180) % 360 // 6)}"
    conic = f"+proj=lcc +lat_1={np.copysign(30, latitude)} +lat_2={np.copysign(60, latitude)} {centred}"
    return as_crs(chance.choice(["EPSG:4326", "EPSG:3857", utm, laea, conic]))


def random_grid(chance, longitude, latitude, across):
    """About so many metres across. Some are rotated, and some have longitudes past 180 degrees either way."""
    crs, (width, height) = random_crs(chance, longitude, latitude), chance.integers(50, 90, 2).tolist()
    if crs.is_geographic and abs(latitude) > 85:
        step, west = across / METRES_A_DEGREE / height, chance.choice([-180, 0])
        return Grid(720, height, affine(0.5, 0, west, 0, -step, 90 if latitude > 0 else height * step - 90), crs)
    (x,), (y,) = warp.transform("EPSG:4326", crs, [longitude], [latitude])
    narrowed = np.cos(np.radians(latitude))
    if crs.is_geographic:
        x, scale = (
            x % 360 - 360 * chance.integers(2),
            Affine.scale(1 / narrowed, -1) * Affine.scale(1 / METRES_A_DEGREE),
        )
    elif crs == as_crs(3857):
        scale = Affine.scale(1 / narrowed, -1 / narrowed)
    else:
        scale = (
            Affine.rotation(chance.choice([0, 25])) * Affine.scale(1, -1) * Affine.scale(1 / crs.linear_units_factor[1])
        )
    matrix = (
        Affine.translation(x, y) * scale * Affine.scale(across / width) * Affine.translation(-width / 2, -height / 2)
    )
    return Grid(width, height, affine(*matrix[:6]), crs)


def pattern(grid, wavelength):
    """From -1 to 1, in three channels: waves along the Earth's three axes."""
    xs, ys = Affine(*grid.matrix[:2].ravel()) * (np.indices((grid.height, grid.width))[::-1].reshape(2, -1) + 0.5)
    longitudes, latitudes = np.radians(warp.transform(grid.crs, "EPSG:4326", xs, ys))
    ring = np.cos(latitudes)
    points = np.stack([ring * np.cos(longitudes), ring * np.sin(longitudes), np.sin(latitudes)], axis=-1)
    return np.sin(points * 6.37e6 * 2 * np.pi / wavelength).reshape(grid.height, grid.width, 3)


def by_gdal(source, grid, over_poles=True):
    """Rows x columns x channels on another grid, NaN outside. GDAL does not wrap, so each turn is tried."""
    planes, own = np.atleast_3d(source.texels).transpose(2, 0, 1).astype(np.float32), source.grid
    out = np.full((len(planes), grid.height, grid.width), np.nan, np.float32)
    period = 360 if own.crs.is_geographic else 40075016.68557849 if own.crs == as_crs(3857) else 0
    if period and own.width * own.matrix[0, 0] == period:
        # Nor does it interpolate across the seam or a pole, so it is given the pixels that lie beyond them.
        far = np.roll(planes, own.width // 2, axis=2)
        north, south = (int(over_poles and abs(abs(edge) - 90) < 1e-9) for edge in own.box()[3::-2])
        planes = np.concatenate([far[:, :north], planes, far[:, own.height - south :]], axis=1)
        planes = np.pad(planes, ((0, 0), (0, 0), (2, 2)), "wrap")
        own = own.part(-2, -north, *planes.shape[:0:-1])
    for turn in (0, -1, 1) if period else (0,):
        if not np.isnan(out).any():
            break
        moved = np.full_like(out, np.nan)
        warp.reproject(
            planes,
            moved,
            src_transform=Affine.translation(turn * period, 0) * Affine(*own.matrix[:2].ravel()),
            src_crs=own.crs,
            dst_transform=Affine(*grid.matrix[:2].ravel()),
            dst_crs=grid.crs,
            dst_nodata=np.nan,
            resampling=warp.Resampling.bilinear,
            XSCALE=1,
            YSCALE=1,
            SOURCE_EXTRA=1000,
        )
        np.copyto(out, moved, where=np.isnan(out))
    return out.transpose(1, 2, 0)


def clear_of_edges(labels, margin):
    """Where all within so many texels have the same label."""
    padded, (height, width) = np.pad(labels, margin, mode="edge"), labels.shape
    same = np.ones(labels.shape, bool)
    for y, x in np.ndindex(3, 3):
        same &= padded[y * margin :][:height, x * margin :][:, :width] == labels
    return same


def crossed_by_edges(sources, grid):
    """Beside a pole, texels in degrees are a few metres wide, so the edges are followed in short steps."""
    crossed, along = np.zeros((grid.height, grid.width), bool), np.linspace(0, 1, 4000)
    rim = np.vstack([np.roll(np.column_stack([along, 0 * along + end]), k, 1) for end in (0, 1) for k in (0, 1)])
    for own in (source.grid for source in sources if not source.grid.goes_round):
        places = grid.pixels(apply(own.matrix, rim * (own.width, own.height)), own.crs)
        columns, rows = places[((places >= 0) & (places < crossed.shape[::-1])).all(axis=1)].astype(int).T
        crossed[rows, columns] = True
    return crossed
