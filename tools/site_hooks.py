"""MkDocs hooks. The pages are written for the repository's own viewer; these adapt the two things that differ."""

import posixpath
import re
from typing import Any

LINK = re.compile(r"\[([^\]]+)\]\((\.\./[^)#]+)[^)]*\)")
CODE_SPAN = re.compile(r"`[^`]+`")


def on_page_markdown(markdown: str, *, page: Any, **_: Any) -> str:
    text = name_outside_files(markdown, posixpath.dirname(page.file.src_uri))
    return "\n".join(unescape_bars(line) if line.startswith("|") else line for line in text.split("\n"))


def name_outside_files(markdown: str, folder: str) -> str:
    """The site holds only docs/, so a link to another file of the repository becomes that file's path."""

    def replace(link: re.Match[str]) -> str:
        text, path = link[1], posixpath.normpath(posixpath.join("docs", folder, link[2]))
        if path.startswith("docs/"):
            return link[0]
        return text if path in text else f"{text} (`{path}` in the repository)"

    return LINK.sub(replace, markdown)


def unescape_bars(table_row: str) -> str:
    """GitHub needs a backslash before a bar in a table's code, and MkDocs would print it."""
    return CODE_SPAN.sub(lambda code: code[0].replace(r"\|", "|"), table_row)
