"""One warm R process that fits requests with lavaan."""

import hashlib
import json
import os
import subprocess
from pathlib import Path
from typing import Any, Self

SCRIPT = Path(__file__).with_name("lavaan.R")


class Lavaan:
    def __init__(self, cache: Path | None = None, script: Path = SCRIPT, rscript: str = "Rscript") -> None:
        self.cache, self.script, self.rscript = cache, script, rscript

    def __enter__(self) -> Self:
        self.process = subprocess.Popen(
            [self.rscript, self.script.name],
            cwd=self.script.parent,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        self.version = self._read()
        return self

    def __exit__(self, *_: object) -> None:
        self.process.communicate()

    def fit(self, request: dict[str, Any]) -> dict[str, Any]:
        """lavaan's results, or `{"error": message}`."""
        line = json.dumps(request)
        if self.cache is None:
            return json.loads(self._ask(line))
        path = self.cache / f"{hashlib.sha256((self.version + line).encode()).hexdigest()}.json"
        if not path.exists():
            self.cache.mkdir(parents=True, exist_ok=True)
            path.write_text(self._ask(line))
        return json.loads(path.read_text())

    def _ask(self, line: str) -> str:
        print(line, file=self.process.stdin, flush=True)
        return self._read()

    def _read(self) -> str:
        if self.process.stdout is None or not (line := self.process.stdout.readline()):
            raise RuntimeError("R ended early. It needs the packages lavaan and jsonlite.")
        return line.strip()
