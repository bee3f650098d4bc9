import pytest

from support.windows import irreplaceable_open_files


@pytest.fixture(autouse=True, scope="module")
def as_on_windows():
    """Every Processing test runs with open files irreplaceable."""
    with irreplaceable_open_files():
        yield
