"""Unpack other OpenGL drivers into a folder, leaving the system's Mesa alone. Needs Debian 12 and micromamba."""

import json
import platform
import subprocess
from pathlib import Path

_BACKPORTS = (
    *("mesa-libgallium", "libegl-mesa0", "libgbm1", "mesa-vulkan-drivers", "mesa-drm-shim"),
    *("libdrm2", "libdrm-amdgpu1", "libdrm-intel1", "libdrm-nouveau2", "libdrm-radeon1", "libvulkan1"),
)
_DEBIAN_KEYS = "/usr/share/keyrings/debian-archive-keyring.gpg"


def newer_mesa(folder: Path) -> dict[str, str]:
    """The environment that selects conda-forge's llvmpipe."""
    prefix = folder / "conda"
    library = prefix / "lib" / "libEGL_mesa.so.0"
    if not library.exists():
        subprocess.run(["micromamba", "create", "-qy", "-p", prefix, "-c", "conda-forge", "mesalib"], check=True)
    return _egl_vendor(folder / "conda.json", library)


def backported_mesa(folder: Path) -> tuple[Path, dict[str, str]]:
    """The libraries of Mesa from Debian's backports, which has every driver, and the environment that selects it."""
    root = folder / "backports"
    if not root.exists():
        _unpack_backports(folder / "apt", root)
    libraries = root / "usr" / "lib" / f"{platform.machine()}-linux-gnu"
    vendor = _egl_vendor(folder / "backports.json", libraries / "libEGL_mesa.so.0")
    return libraries, {**vendor, "LD_LIBRARY_PATH": str(libraries), "GBM_BACKENDS_PATH": str(libraries / "gbm")}


def _egl_vendor(path: Path, library: Path) -> dict[str, str]:
    path.write_text(json.dumps({"file_format_version": "1.0.0", "ICD": {"library_path": str(library)}}))
    return {"__EGL_VENDOR_LIBRARY_FILENAMES": str(path)}


def _unpack_backports(state: Path, root: Path) -> None:
    """apt keeps its lists in `state`, so this needs no root, and takes the mirror that the system already uses."""
    release = platform.freedesktop_os_release()["VERSION_CODENAME"]
    query = ["apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)", f"Release: {release}"]
    mirror = subprocess.run(query, check=True, capture_output=True, text=True).stdout.split()[0]
    (state / "lists" / "partial").mkdir(parents=True, exist_ok=True)
    suites = (release, f"{release}-backports")
    (state / "sources").write_text("".join(f"deb [signed-by={_DEBIAN_KEYS}] {mirror} {s} main\n" for s in suites))
    options = {
        "Dir::Etc::SourceList": state / "sources",
        "Dir::Etc::SourceParts": "-",
        "Dir::State::Lists": state / "lists",
        "Dir::Cache": state,
    }
    apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in options.items())]
    subprocess.run([*apt, "update"], check=True)
    subprocess.run([*apt, "-t", suites[1], "download", *_BACKPORTS], check=True, cwd=state)
    for package in state.glob("*.deb"):
        subprocess.run(["dpkg", "-x", package, state / "unpacked"], check=True)
        package.unlink()
    (state / "unpacked").rename(root)
