import warnings
from io import BytesIO

import pytest

import onemachine as om


@pytest.fixture
def read():
    """Read text or bytes. It must warn with the words in `warns`, and otherwise not at all."""

    def reader(content, warns=None, **options):
        with warnings.catch_warnings(record=True, action="always") as caught:
            if isinstance(content, str | bytes):
                data = content.encode() if isinstance(content, str) else content
                jobs = om.read(BytesIO(data), **options)
            else:
                jobs = om.Instance.from_frame(content, **options)
        said = " ".join(str(warning.message) for warning in caught)
        assert warns in said if warns else not said
        return jobs

    return reader
