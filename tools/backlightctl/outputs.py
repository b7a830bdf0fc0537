"""Writes the files that commands make."""

import shutil
from pathlib import Path

from backlight.app import BOARD_PATH
from backlightctl.errors import BadInput


def write_tree(tree: dict[str, bytes], folder: Path) -> None:
    """Replaces an earlier build, and refuses to empty any other folder."""
    if folder.is_dir() and any(folder.iterdir()):
        if not (folder / BOARD_PATH.lstrip("/")).is_file():
            raise BadInput(f"{folder} holds files that are not a build; choose another folder")
        shutil.rmtree(folder)
    for name, content in tree.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
