"""Finished shards, kept in a hidden folder beside the output until the run is complete."""

import hashlib
import json
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from fancast._errors import InputError
from fancast._files import replacing, writing_to

_MANIFEST = "run.json"


@dataclass(frozen=True)
class Checkpoints:
    """`run` is all that decides the results, by the name that the user knows it by."""

    output: Path
    run: dict[str, str]

    @property
    def folder(self) -> Path:
        return self.output.with_name(f".{self.output.name}.unfinished")

    def begin(self, *, resume: bool) -> None:
        if resume and (self.folder / _MANIFEST).exists():
            self._check_unchanged()
            return
        self.discard()
        with writing_to(self.output):
            self.folder.mkdir()
        self._write_json(self.folder / _MANIFEST, self.run)

    def keep(self, number: int, tables: dict[str, pl.DataFrame], tally: Any) -> None:
        for name, table in tables.items():
            with replacing(self.path(number, name), known_as=self.output) as draft:
                table.write_ipc(draft, compression="lz4")
        # Written last, this marks the shard as finished.
        self._write_json(self.path(number, "json"), tally)

    def tally(self, number: int) -> Any:
        """What was kept with a finished shard; None if it is not finished."""
        path = self.path(number, "json")
        return json.loads(path.read_bytes()) if path.exists() else None

    def path(self, number: int, kind: str) -> Path:
        # Named for the run too, so that two runs to one output cannot mix their shards.
        run = hashlib.sha256(json.dumps(self.run).encode()).hexdigest()[:12]
        return self.folder / f"{run}-{number:06}.{kind}"

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _check_unchanged(self) -> None:
        try:
            earlier = dict(json.loads((self.folder / _MANIFEST).read_bytes()))
        except (ValueError, TypeError):
            earlier = {}
        if changed := [name for name, value in self.run.items() if earlier.get(name) != value]:
            raise InputError(
                f"The unfinished run to {self.output} cannot be resumed, because this has changed: "
                f"{', '.join(changed)}. Change it back, or leave out --resume to start again."
            )

    def _write_json(self, path: Path, content: Any) -> None:
        with replacing(path, known_as=self.output) as draft:
            draft.write_text(json.dumps(content))
