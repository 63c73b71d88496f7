import pytest


@pytest.fixture
def api(outbound):
    with outbound.new_org() as api:
        yield api


@pytest.fixture
def hooks(api, subscriber):
    return subscriber.register(api)
