"""The file in which a batch keeps its rows, so that a rerun can resume.

It is JSON Lines. The first line names the format, its version and the function. Each later line
is ``{"arguments": DIGEST, "row": ROW}``, where the digest stands for the task's arguments.

A user's function is told apart by its code: "function" digests the instructions, and "constants",
if it is there, the names and literals. Our own functions change between releases, whose journals
must still resume, so those runs are told apart by their arguments alone.

Where the function or a task holds a user's code, the line also has "code", a digest of all that
this code uses. A row whose "code" differs is computed again, and a later line replaces an earlier.
"""

import json
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import lock_descriptor

from onemachine import __version__
from onemachine.batch.digests import Digests
from onemachine.batch.worker import Function, Row
from onemachine.problem.errors import InputError

FORMAT, VERSION = "onemachine-journal", 1
JOURNAL = "journal.jsonl"
REMEDY = "choose another place, or delete the file to start afresh"


def make_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot make this folder ({error.strerror}); choose another place"
        ) from None
    return folder


def tasks_of_another_release(path: Path) -> set[str] | None:
    """Return the finished tasks of a journal, if there is one and another release began it."""
    with suppress(OSError, ValueError, TypeError, KeyError):  # `Journal` says what is wrong.
        header, *entries = map(json.loads, path.read_bytes().split(b"\n")[:-1])
        if header["onemachine"] != __version__:
            return {x["row"]["task"] for x in entries if "error" not in x["row"]}
    return None


class Journal:
    """An open journal. `rows` holds the tasks that need not be run again."""

    def __init__(
        self, path: Path, function: Function, tasks: Mapping[str, Mapping[str, Any]]
    ) -> None:
        self.rows: dict[str, Row] = {}
        self._path, self._digests = path, Digests(function)
        self._header = {"format": FORMAT, "version": VERSION, "onemachine": __version__}
        self._header |= self._digests.of_function
        ours = str(getattr(function, "__module__", "")).startswith("onemachine.")
        self._compared = () if ours else ("function", "constants")
        # All before the first task runs, which may change what the others use.
        self._keys = {name: self._digests.key(task) for name, task in tasks.items()}
        make_folder(path.parent)
        try:
            self._file = path.open("a+b", buffering=0)
        except OSError as error:
            raise self._unwritable(error) from None
        try:
            self._lock()
            self._resume()
        except BaseException:
            self.close()
            raise

    def add(self, name: str, row: bytes) -> None:
        digest, code, _ = self._keys[name]
        keys = f'"arguments": "{digest}"' + (f', "code": "{code}"' if code else "")
        self._write(b'{%s, "row": %s}\n' % (keys.encode(), row))

    def close(self) -> None:
        self._file.close()
        self._digests.note_end()

    def _write(self, line: bytes) -> None:
        try:
            while line:
                line = line[self._file.write(line) :]
        except OSError as error:
            raise self._unwritable(error) from None

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(f"{self._path}: cannot write ({error.strerror}); choose another place")

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self._path}: {cause}; {REMEDY}")

    def _lock(self) -> None:
        with suppress(OSError):  # Some file systems have no locks.
            if not lock_descriptor(self._file.fileno(), blocking=False):
                raise InputError(
                    f"{self._path}: another run is writing it; wait, or choose another place"
                )

    def _resume(self) -> None:
        self._file.seek(0)
        content = self._file.read()
        header = json.dumps(self._header).encode() + b"\n"
        if header.startswith(content):
            self._write(header[len(content) :])
            return
        *lines, torn = content.split(b"\n")
        self._check_header(lines[0] if lines else b"")
        for number, line in enumerate(lines[1:], 2):
            self._read(number, line)
        self._file.truncate(len(content) - len(torn))

    def _check_header(self, line: bytes) -> None:
        try:
            header = json.loads(line)
        except ValueError:
            header = None
        if not isinstance(header, dict) or header.get("format") != FORMAT:
            raise self._refusal("this is not a journal")
        if header.get("version") != VERSION:
            raise self._refusal(f"the journal has version {header.get('version')}, not {VERSION}")
        if any(header.get(key, self._header[key]) != self._header[key] for key in self._compared):
            raise self._refusal("the journal is from another function, or this one has changed")
        if (writer := header.get("onemachine")) != __version__:
            warnings.warn(f"{self._path}: keeping the rows from onemachine {writer}", stacklevel=5)

    def _read(self, number: int, line: bytes) -> None:
        try:
            entry = json.loads(line)
            row, digest = entry["row"], entry["arguments"]
            key = self._keys.get(row["task"])
        except (ValueError, TypeError, KeyError):
            raise InputError(
                f"{self._path}, line {number}: the journal is damaged; delete this line"
            ) from None
        if "error" in row:
            return
        if key is None or digest != key.arguments:
            raise self._refusal(
                "the journal is from a run with other arguments, limits, files or code "
                f"(task {row['task']!r})"
            )
        # Releases before 0.4 wrote no "code". Only their header vouches for a function.
        if entry.get("code", None if key.holds_function else key.code) == key.code:
            self.rows[row["task"]] = row
