import pytest

from tests.support.web import FAST, serving


@pytest.fixture(scope="session")
def one_server(tmp_path_factory):
    """Shared, since its workers take seconds to start. Tests look only at what they made."""
    with serving(tmp_path_factory.mktemp("served")) as served:
        yield served


@pytest.fixture
def app(one_server):
    yield one_server
    one_server("DELETE", "/recording")
    one_server.finished()
    one_server.connect = FAST
