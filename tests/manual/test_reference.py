"""The generated reference is current, and leaves out no option, table or warning."""

import ast

import pytest

from covary.schemas.options import Options
from covary.schemas.warnings import WARNINGS
from tools import reference

ROOT = reference.DOCS.parent
PAGES = {path: path.read_text(encoding="utf-8") for path in sorted(reference.DOCS.rglob("*.md"))}
REQUESTS = [match[2].split() for text in PAGES.values() for match in reference.BLOCK.finditer(text)]


def arguments_of(kind):
    return sorted(argument for request in REQUESTS if request[0] == kind for argument in request[1:])


def test_the_pages_are_current():
    stale = [path.name for path, text in PAGES.items() if reference.regenerated(text) != text]
    assert not stale, "Run python -m tools.reference"


def test_every_option_is_listed_once():
    assert arguments_of("options") == sorted(Options.model_fields), "Name it in a block of docs/reference/options.md"
    assert arguments_of("settings") == sorted(reference.SETTINGS)


def test_every_result_and_the_warnings_are_listed():
    assert arguments_of("result") == sorted(reference.RESULTS)
    assert ["warnings"] in REQUESTS


def test_a_field_without_a_docstring_is_refused():
    with pytest.raises(ValueError, match="no docstring"):
        reference.meaning("new_column", reference.FieldInfo())


def name_of(node):
    return getattr(node, "id", None) or getattr(node, "attr", "")


def code_of(node):
    """The `code` argument, if this is a call of `Notice`."""
    if isinstance(node, ast.Call) and name_of(node.func) == "Notice":
        return next((keyword.value for keyword in node.keywords if keyword.arg == "code"), None)
    return None


def is_forwarder(node):
    """Whether this is a function like `warn(code, message)`, which makes a `Notice` of the code that it is given."""
    if not isinstance(node, ast.FunctionDef):
        return False
    parameters = {argument.arg for argument in node.args.args}
    return any(getattr(code_of(inner), "id", None) in parameters for inner in ast.walk(node))


def codes_in(sources):
    """The codes given to `Notice` or first to a forwarder, and the keys of tables of messages named `_WARNINGS`."""
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    forwarders = {node.name for node in nodes if is_forwarder(node)}
    found = []
    for node in nodes:
        if code := code_of(node):
            found += [code.body, code.orelse] if isinstance(code, ast.IfExp) else [code]
        elif isinstance(node, ast.Call) and name_of(node.func) in forwarders:
            found += node.args[:1]
        elif isinstance(node, ast.Assign) and name_of(node.targets[0]).endswith("_WARNINGS"):
            found += getattr(node.value, "keys", [])
    return {node.value for node in found if isinstance(node, ast.Constant)}


def test_the_scan_finds_each_way_to_raise_a_warning():
    source = """
_WARNINGS = {"in_a_table": "..."}
def warn(self, code, message): self.all.append(Notice(code=code, message=message))
pair.warn("forwarded", "...")
Notice(code="direct", message="...")
CovaryError("an_error", "...")
"""
    assert codes_in([source]) == {"in_a_table", "forwarded", "direct"}


def test_the_explained_warnings_are_those_of_the_source():
    paths = [path for package in ("covary", "app", "worker") for path in (ROOT / package).rglob("*.py")]
    raised = codes_in(path.read_text(encoding="utf-8") for path in paths)
    explained = [code for topic in WARNINGS.values() for code in topic]
    assert len(explained) == len(set(explained))
    assert not raised - set(explained), "Explain these in covary/schemas/warnings.py"
    assert not set(explained) - raised, "Nothing raises these"
