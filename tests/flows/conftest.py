import pytest


@pytest.fixture(autouse=True)
def _on_the_test_server(prefect_api):
    return prefect_api
