import io

import pytest

from exuberance.errors import InputError
from exuberance.files import ReadOptions, read_file


@pytest.fixture(scope="session")
def read():
    """Read text or bytes as a file."""

    def run(content, **options):
        data = content.encode() if isinstance(content, str) else content
        return read_file(io.BytesIO(data), ReadOptions(**options))

    return run


@pytest.fixture(scope="session")
def refusal(read):
    """The one line with which a file is refused."""

    def run(content, **options):
        with pytest.raises(InputError) as caught:
            read(content, **options)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return run
