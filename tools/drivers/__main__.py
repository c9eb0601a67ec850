"""`python -m tools.drivers FOLDER [DRIVER...]`: the reference frames and their programs on other drivers."""

import argparse
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tools.drivers import unpack
from viewer.check.reference import OLD_LOOK

ROOT = Path(__file__).resolve().parents[2]

# What each driver must call itself: where one does not load, EGL silently falls back to another.
RENDERERS = {"mesa": "llvmpipe", "zink": "zink", "amd": "radeonsi", "nouveau": "NV162"}
_DRAWING = ("mesa", "zink")
_IDENTIFY = "from viewer.gpu.device import Gpu; g = Gpu.headless(); print(g.renderer, g.ctx.info['GL_VERSION'])"
_STATISTICS = re.compile(r"^program (\S+)\nShader Stats:.*? VGPRS: (\d+).*? Spilled VGPRs: (\d+)", re.MULTILINE)
# A back end that gives up says so only on standard error: the program still links.
_GAVE_UP = re.compile(r"^.*(?:error|fail|can't compile).*$", re.MULTILINE | re.IGNORECASE)


def environment(driver: str, folder: Path) -> dict[str, str]:
    if driver == "mesa":
        return unpack.newer_mesa(folder)
    libraries, selected = unpack.backported_mesa(folder)
    if driver == "zink":
        lavapipe = next((folder / "backports").rglob("lvp_icd*.json"))
        zink = {"MESA_LOADER_DRIVER_OVERRIDE": "zink", "GALLIUM_DRIVER": "zink", "LIBGL_ALWAYS_SOFTWARE": "1"}
        return selected | zink | {"VK_ICD_FILENAMES": str(lavapipe)}
    # A shim stands in for the kernel's driver: everything compiles, and nothing is drawn.
    shim, chip = {
        "amd": ("amdgpu", {"AMDGPU_GPU_ID": "navi21", "AMD_DEBUG": "ps,stats"}),
        "nouveau": ("nouveau", {"NOUVEAU_CHIPSET": "162"}),
    }[driver]
    preload = str(libraries / f"lib{shim}_noop_drm_shim.so")
    return selected | chip | {"LD_PRELOAD": preload, "MESA_SHADER_CACHE_DISABLE": "true"}


def python(env: dict[str, str], *words: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run([sys.executable, *words], env=os.environ | env, cwd=ROOT, capture_output=True, text=True)


def draw_frames(env: dict[str, str], report: Path, dump: Path) -> bool:
    suites = sorted(path.relative_to(ROOT) for path in ROOT.glob("tests/frames/*/suite.toml"))
    done = python(env | {"TEXELSCOPE_DUMP_SHADERS": str(dump)}, "-m", "viewer", "check", *suites, "--report", report)
    # The second try is for users' references. Our own must pass with today's look.
    print(*(line for line in done.stdout.splitlines() if OLD_LOOK in line or not line.startswith("passed")), sep="\n")
    if done.returncode not in (0, 1):
        print(f"Exit status {done.returncode}.\n{done.stderr[-2000:]}")
    return done.returncode == 0 and OLD_LOOK not in done.stdout


def compile_programs(env: dict[str, str], log: Path, dump: Path) -> bool:
    done = python(env, "-m", "tools.drivers.compile_programs", dump)
    log.write_text(done.stderr)
    complaints = _GAVE_UP.findall(done.stderr)
    print(*complaints, done.stdout.strip() or f"Exit status {done.returncode}.", sep="\n")
    if found := [(int(used), int(spilled), name) for name, used, spilled in _STATISTICS.findall(done.stderr)]:
        most, _, name = max(found)
        print(f"At most {most} vector registers, in {name}; {sum(row[1] > 0 for row in found)} programs spill.")
    print(f"See {log}.")
    return done.returncode == 0 and not complaints


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.drivers", description=__doc__)
    parser.add_argument("folder", type=Path, help="where the drivers are unpacked and kept, with the reports")
    parser.add_argument("drivers", nargs="*", metavar="DRIVER", help=f"of {', '.join(RENDERERS)}; all by default")
    arguments = parser.parse_args()
    if unknown := set(arguments.drivers) - set(RENDERERS):
        parser.error(f"no such driver: {', '.join(sorted(unknown))}")
    chosen = [driver for driver in RENDERERS if driver in (arguments.drivers or RENDERERS)]
    folder, failed = arguments.folder.resolve(), []
    reports, dump = folder / "reports", folder / "programs"
    reports.mkdir(parents=True, exist_ok=True)
    shutil.rmtree(dump, ignore_errors=True)
    if not set(chosen) & set(_DRAWING):
        print("== the system's driver, for the programs", flush=True)
        failed += [] if draw_frames({}, reports / "system", dump) else ["system"]
    for driver in chosen:
        # Releases of Mesa must not share a shader cache: each maps its index, at a size of its own.
        env = environment(driver, folder) | {"MESA_SHADER_CACHE_DIR": str(folder / "shader-cache" / driver)}
        identity = python(env, "-c", _IDENTIFY)
        print(f"== {driver}: {identity.stdout.strip()}", flush=True)
        if RENDERERS[driver] not in identity.stdout or identity.stdout == python({}, "-c", _IDENTIFY).stdout:
            print(f"That is not the unpacked driver.\n{identity.stderr}")
            passed = False
        elif driver in _DRAWING:
            passed = draw_frames(env, reports / driver, dump)
        else:
            passed = compile_programs(env, reports / f"{driver}.log", dump)
        failed += [] if passed else [driver]
    print(f"These failed: {', '.join(failed)}." if failed else "Every driver passed.")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
