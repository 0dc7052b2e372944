import pytest

pytest.register_assert_rewrite("tests.inputs.checks")


@pytest.fixture(scope="session")
def plain():
    from tests.inputs.checks import Plain

    return Plain.build()
