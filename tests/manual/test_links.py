"""Every relative link and anchor leads somewhere, and every page can be reached."""

import re
from collections import Counter
from pathlib import Path

import pytest

from tools import site_hooks

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
MANUAL = sorted(DOCS.rglob("*.md"))


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    """As GitHub makes them: lower case, no punctuation, hyphens for spaces, and a number on a repeated heading."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    counts = Counter(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings)
    return {f"{slug}-{repeat}" if repeat else slug for slug, count in counts.items() for repeat in range(count)}


def links(page):
    """Each relative link as the file that it names and its anchor."""
    for target in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"(`+)[^\n]+?\1", "", prose(page))):
        if "://" not in target:
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize("page", [*sorted(ROOT.glob("*.md")), *MANUAL], ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    broken = [
        f"{path}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert not broken


def test_every_page_is_in_the_contents_and_in_the_navigation():
    contents = DOCS / "README.md"
    assert set(MANUAL) - {path for path, _ in links(contents)} == {contents}
    navigation = re.findall(r"[\w/-]+\.md$", (ROOT / "mkdocs.yml").read_text(), re.MULTILINE)
    assert sorted(DOCS / name for name in navigation) == MANUAL


def test_the_site_names_files_that_it_does_not_hold():
    text = "[options](../reference/options.md#groups) and the [changelog](../../CHANGELOG.md)"
    expected = "[options](../reference/options.md#groups) and the changelog (`CHANGELOG.md` in the repository)"
    assert site_hooks.name_outside_files(text, "operating") == expected


def test_the_site_prints_no_backslash_before_a_bar_in_code():
    assert site_hooks.unescape_bars(r"| `y \| t1` | ln\|S\| |") == r"| `y | t1` | ln\|S\| |"
