"""The registry of languages."""

import subprocess
import sys
from typing import get_args

from covary.languages.registry import LANGUAGES
from covary.schemas.models import AnyModel


def test_every_language_that_a_request_may_name_is_registered():
    named = {name for model in get_args(AnyModel) for name in get_args(model.model_fields["language"].annotation)}
    assert named == set(LANGUAGES)


def test_the_registry_imports_no_language():
    code = "import sys, covary.languages; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert {name for name in LANGUAGES if f"covary.languages.{name}" in loaded} <= {"lavaan"}  # group_partial's syntax
