"""Compressed files and ZIP archives, unpacked within the limit on their size."""

import tempfile
import zipfile
from contextlib import ExitStack
from importlib import import_module
from typing import IO

from covary import limits
from covary.data.files.formats import compression, damage_reported, head_of
from covary.errors import CovaryError, listing

BLOCK = 2**20
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_MOST_LAYERS = 2  # an .rds file in an archive


def scratch_file() -> IO[bytes]:
    """A temporary file that stays in memory while it is small."""
    return tempfile.SpooledTemporaryFile(8 * BLOCK)


def unpacked(file: IO[bytes], stack: ExitStack) -> IO[bytes]:
    """The data file inside, or else the file itself. The `stack` closes what is opened."""
    for _ in range(_MOST_LAYERS + 1):
        with damage_reported("a compressed file (such as .gz, .zip, .rds or an Excel workbook)"):
            if (packed := _open(file, stack)) is None:
                return file
            file = stack.enter_context(scratch_file())
            while block := packed.read(BLOCK):
                limits.check("max_unpacked_bytes", file.tell() + len(block), "It unpacks to {} bytes or more")
                file.write(block)
    raise CovaryError("invalid_data", "It is an archive of archives. Unpack it, and send the data file.")


def _open(file: IO[bytes], stack: ExitStack) -> IO[bytes] | None:
    head = head_of(file)
    if module := compression(head):
        return stack.enter_context(import_module(module).open(file))
    if not head.startswith(b"PK\x03\x04"):
        return None
    archive = stack.enter_context(zipfile.ZipFile(file))
    limits.check("max_unpacked_bytes", sum(item.file_size for item in archive.infolist()), "It unpacks to {} bytes")
    if _WORKBOOK_PARTS.intersection(archive.namelist()):
        return None
    names = [name for name in archive.namelist() if not name.endswith(("/", ".DS_Store")) and "__MACOSX" not in name]
    if len(names) != 1:
        detail = f"It is a ZIP archive of {len(names)} files ({listing(map(repr, names), 5)[:300]}). Send one alone."
        raise CovaryError("invalid_data", detail)
    return stack.enter_context(archive.open(names[0]))
