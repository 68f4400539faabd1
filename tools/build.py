"""Builds the extension's zips, one for each platform, with scipy inside: python tools/build.py [--platform NAME]"""

import argparse
import platform
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# By Python. scipy 1.15 does not load on macOS 27, and 1.16 needs a later numpy than Blender 4.2 has.
# numpy itself is never bundled: Blender has one, and a second would break other extensions.
SCIPY = {"3.11": "scipy==1.14.1", "3.13": "scipy==1.16.3"}
NETWORK_CODE = ROOT / "batch" / "cluster.py"  # for pip only, so that the extension needs no permission for it
WHEEL_TAGS = {
    "linux-x64": "manylinux2014_x86_64",
    "windows-x64": "win_amd64",
    "macos-arm64": "macosx_12_0_arm64",
    "macos-x64": "macosx_10_14_x86_64",
}


def this_platform() -> str:
    system = {"linux": "linux", "win32": "windows", "darwin": "macos"}.get(sys.platform, sys.platform)
    return f"{system}-{'arm64' if platform.machine().lower() in ('arm64', 'aarch64') else 'x64'}"


def source_files() -> list[Path]:
    """The modules that pip installs, but for the network code."""
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    modules = {path for package in packages for path in ROOT.joinpath(*package.split(".")[1:]).glob("*.py")}
    return sorted(modules - {NETWORK_CODE})


def scipy_wheels(target: str) -> list[Path]:
    wheels = []
    for python, scipy in SCIPY.items():
        folder = ROOT / "build" / "wheels" / scipy.replace("==", "-") / f"{target}-{python}"
        if not any(folder.glob("*.whl")):
            pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"]
            subprocess.run(
                [*pip, "--python-version", python, "--platform", WHEEL_TAGS[target], "-d", folder, scipy], check=True
            )
        wheels += folder.glob("*.whl")
    return wheels


def build(target: str, folder: Path, wheels: list[Path]) -> Path:
    manifest = (ROOT / "blender_manifest.toml").read_text()
    listed = ", ".join(f'"./wheels/{wheel.name}"' for wheel in wheels)
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"motion_sculpt-{tomllib.loads(manifest)['version']}-{target}.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("blender_manifest.toml", f'platforms = ["{target}"]\nwheels = [{listed}]\n{manifest}')
        for file in (*source_files(), ROOT / "LICENSE"):
            archive.write(file, file.relative_to(ROOT))
        for wheel in wheels:
            archive.write(wheel, f"wheels/{wheel.name}", zipfile.ZIP_STORED)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description="Build the extension's zips, with scipy inside.")
    parser.add_argument("--platform", choices=[*WHEEL_TAGS, "this"], help="only this one. Default: all")
    parser.add_argument("--out", type=Path, default=ROOT / "dist", metavar="FOLDER", help="default: dist")
    parser.add_argument("--without-scipy", action="store_true", help="for a Blender that uses the system's Python")
    options = parser.parse_args()
    chosen = this_platform() if options.platform == "this" else options.platform
    if chosen and chosen not in WHEEL_TAGS:
        parser.error(f"there is no build for {chosen}: choose one with --platform")
    for target in [chosen] if chosen else WHEEL_TAGS:
        print(build(target, options.out, [] if options.without_scipy else scipy_wheels(target)))


if __name__ == "__main__":
    main()
