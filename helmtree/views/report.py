"""report.html."""

from __future__ import annotations

import base64
from pathlib import Path

from helmtree.runtime.folder import PICTURES, REPORT, write_whole
from helmtree.views.page import whole_page
from helmtree.views.story import Story

MOST_PICTURES = 24


def report_page(story: Story, folder: Path) -> str:
    data = story.as_json()
    files = [(picture, folder / PICTURES / Path(picture["file"]).name) for picture in story.pictures[-MOST_PICTURES:]]
    data["pictures"] = [
        picture | {"source": "data:image/png;base64," + base64.b64encode(file.read_bytes()).decode()}
        for picture, file in files
        if file.is_file()
    ]
    return whole_page("report.html", str(story.header.get("name", "Run")), data)


def write_report(story: Story, folder: Path) -> Path:
    write_whole(folder / REPORT, report_page(story, folder))
    return folder / REPORT
