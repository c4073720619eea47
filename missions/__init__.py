"""Missions and subtrees that come with helmtree."""

from __future__ import annotations

from pathlib import Path

FILE_NAME = "mission.yaml"
_FOLDER = Path(__file__).parent


def bundled() -> dict[str, Path]:
    return {path.parent.name: path for path in sorted(_FOLDER.glob(f"*/{FILE_NAME}"))}


def subtree_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("subtrees/*.yaml"))}
