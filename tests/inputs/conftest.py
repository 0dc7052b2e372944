import pytest

from tests.input_checks import Plain


@pytest.fixture(scope="session")
def plain():
    return Plain.build()
