import re
import warnings
from io import BytesIO, StringIO

import pytest

import onemachine as om
from onemachine.io.source import notes_on


def attempt(content, **options):
    for file in options.values():
        if isinstance(file, StringIO):
            file.seek(0)
    if isinstance(content, str | bytes):
        data = content.encode() if isinstance(content, str) else content
        return om.read(BytesIO(data), **options)
    return om.Instance.from_frame(content, **options)


@pytest.fixture
def read():
    """Read text, bytes or a frame. With nothing that it `says`, it must neither warn nor ask.

    Words after "?" must be in a question. If that offers to leave the reading as it is, by
    --accept or --ignore, the jobs are read that way. Words after "!" must be in a warning, and any
    others in a note.
    """

    def reader(content, says=None, **options):
        says = says or ""
        if says.startswith("?"):
            with pytest.raises(om.InputError, match=re.escape(says[1:])) as caught:
                attempt(content, **options)
            accept = re.findall(r"--accept ([\w-]+)", str(caught.value))
            ignore = re.findall(r'--ignore "(.*?)"', str(caught.value))
            if not (accept or ignore):
                return None
            says, options = "", options | {"accept": accept, "ignore": ignore}
        with warnings.catch_warnings(record=True, action="always") as caught:
            jobs = attempt(content, **options)
        warned = " ".join(str(warning.message) for warning in caught)
        if says.startswith("!"):
            assert says[1:] in warned
        else:
            assert not warned and says in " ".join(notes_on(jobs))
        return jobs

    return reader
