"""Put a page of `helmtree/web` together as one file that needs no network."""

from __future__ import annotations

import html
import json
import re
from pathlib import Path
from typing import Any

WEB = Path(__file__).parent.parent / "web"
_SLOT = re.compile(r'<script src="([\w./-]+)"></script>|<link rel="stylesheet" href="([\w./-]+)">|\{\{(\w+)\}\}')


def whole_page(template: str, title: str, data: Any) -> str:
    """Scripts and style sheets are written in, and `{{title}}` and `{{data}}` filled."""
    # With no "<" in it, nothing in the data can end its script element.
    texts = {"title": html.escape(title), "data": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")}

    def filled(match: re.Match[str]) -> str:
        script, style, name = match.groups()
        if name:
            return texts[name]
        tag = "script" if script else "style"
        return f"<{tag}>\n{(WEB / (script or style)).read_text(encoding='utf-8')}</{tag}>"

    return _SLOT.sub(filled, (WEB / template).read_text(encoding="utf-8"))
