"""The file in which a batch keeps its rows, so that a rerun can resume.

It is JSON Lines. The first line names the format, its version and the function. Each later line
is ``{"arguments": DIGEST, "row": ROW}``, where the digest stands for the task's arguments.

A user's function is told apart by its code: "function" digests the instructions, and "constants",
if it is there, the names and literals. Our own functions change between releases, whose journals
must still resume, so those runs are told apart by their arguments alone.

Where the function or a task holds a user's code, the line also has "code", a digest of all that
this code uses. A row whose "code" differs is computed again, and a later line replaces an earlier.
"""

import hashlib
import json
import pickle
import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

from filelock import lock_descriptor

from onemachine import __version__
from onemachine.batch.worker import Function, Row
from onemachine.compiled.stamp import stamp
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance, identity

FORMAT, VERSION = "onemachine-journal", 1
# Stored digests rest on it. The default changed in Python 3.14.
PROTOCOL = 4
JOURNAL = "journal.jsonl"
REMEDY = "choose another place, or delete the file to start afresh"

# What a run itself changes, such as a counter or a memo, is no edit. So the stamp that it leaves
# stands for the one that it began with.
_began_as: dict[str, str] = {}


def make_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot make this folder ({error.strerror}); choose another place"
        ) from None
    return folder


def _package(code: Any) -> str:
    """Return the package of a function, which counts in full even if it is installed."""
    module = getattr(getattr(code, "func", code), "__module__", None)
    return "" if isinstance(code, type) else str(module).partition(".")[0]


def _is_ours(code: Any) -> bool:
    return str(getattr(getattr(code, "func", code), "__module__", "")).startswith("onemachine.")


def _stamp(code: Any) -> str:
    return stamp(code, _package(code))


def _constants(value: Any) -> Any:
    """Return the names and literals in a function, which its instructions only point to."""
    if isinstance(value, partial):
        return _constants(value.func)
    code = getattr(value, "__code__", value)
    if not isinstance(code, CodeType):
        return None
    defaults = [*(getattr(value, "__defaults__", None) or ())]
    defaults += (getattr(value, "__kwdefaults__", None) or {}).values()
    plain = [x for x in defaults if isinstance(x, str | int | float | None)]
    literals = [_constants(x) if isinstance(x, CodeType) else x for x in code.co_consts]
    return [code.co_code, code.co_names, literals, plain]


class _Key(NamedTuple):
    arguments: str
    code: str | None
    holds_function: bool


class Journal:
    """An open journal. `rows` holds the tasks that need not be run again."""

    def __init__(
        self, path: Path, function: Function, tasks: Mapping[str, Mapping[str, Any]]
    ) -> None:
        self.rows: dict[str, Row] = {}
        self._path = path
        self._file_digests: dict[Path, str] = {}
        self._met: list[Any] = []  # The functions and classes that `_digest` has come across.
        self._stamps: dict[int, tuple[Any, str]] = {}
        self._header = {
            "format": FORMAT,
            "version": VERSION,
            "onemachine": __version__,
            "function": self._digest(function),
            "constants": self._digest(_constants(function)),
        }
        ours = str(getattr(function, "__module__", "")).startswith("onemachine.")
        self._compared = () if ours else ("function", "constants")
        self._own_code = self._stamped(self._met)
        # All before the first task runs, which may change what the others use.
        self._keys = {name: self._key(task) for name, task in tasks.items()}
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
        _began_as.update((_stamp(code), began) for code, began in self._stamps.values())

    def _key(self, task: Mapping[str, Any]) -> _Key:
        self._met.clear()
        arguments, stamps = self._digest(dict(task)), self._stamped(self._met)
        code = self._digest(self._own_code + stamps) if self._own_code or stamps else None
        return _Key(arguments, code, any(_package(x) not in ("", "onemachine") for x in self._met))

    def _stamped(self, callables: list[Any]) -> list[str]:
        """Return the stamps of those that are not ours."""
        theirs = [x for x in callables if not _is_ours(x)]
        for code in theirs:
            if id(code) not in self._stamps:
                self._stamps[id(code)] = code, _began_as.get(now := _stamp(code), now)
        return sorted(self._stamps[id(code)][1] for code in theirs)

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

    def _digest(self, value: object) -> str:
        try:
            text = json.dumps(value, sort_keys=True, default=self._stand_in)
        except TypeError:  # Keys that JSON cannot hold or sort.
            text = repr(value)
        return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()

    def _stand_in(self, value: Any) -> Any:
        """Return JSON that is the same in every process, and differs where the value does."""
        if callable(value):
            self._met.append(value)
        if isinstance(value, Path):
            return [str(value), self._content(value)]
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if hasattr(value, "__qualname__"):
            code = getattr(value, "__code__", None)
            return [getattr(value, "__module__", ""), value.__qualname__, code and code.co_code]
        if isinstance(value, bytes):
            return hashlib.blake2b(value).hexdigest()
        if isinstance(value, set | frozenset):
            return sorted(map(self._digest, value))
        if hasattr(value, "tolist"):
            return value.tolist()
        if isinstance(value, Instance):
            return identity(value)
        return [type(value), getattr(value, "__dict__", None) or pickle.dumps(value, PROTOCOL)]

    def _content(self, path: Path) -> str:
        if path not in self._file_digests:
            self._file_digests[path] = ""
            if path.is_file():
                with suppress(OSError), path.open("rb") as file:
                    self._file_digests[path] = hashlib.file_digest(file, "blake2b").hexdigest()
        return self._file_digests[path]
