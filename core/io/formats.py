"""The supported clip formats, by file suffix."""

from pathlib import Path

from ..errors import SculptError

FORMATS = (".blend", ".bvh", ".fbx", ".glb", ".gltf")


def format_of(path: Path) -> str:
    if path.suffix.lower() not in FORMATS:
        raise SculptError(f"{path} is not of a supported type. Use one of: {', '.join(FORMATS)}.")
    return path.suffix.lower()
