"""A page's one inline script, which its Content-Security-Policy allows by hash."""

from base64 import b64encode
from dataclasses import dataclass
from hashlib import sha256

from markupsafe import Markup

from cgm_pipeline.report.pages import render


@dataclass(frozen=True)
class Script:
    code: Markup

    @property
    def digest(self) -> str:
        return "sha256-" + b64encode(sha256(self.code.encode()).digest()).decode()


def table_sorter() -> Script:
    return Script(render("sort.js"))
