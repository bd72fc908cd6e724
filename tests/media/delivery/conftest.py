import pytest

from chalicelib.local.gateway.function_url import FUNCTION


@pytest.fixture
def invoked(stack, monkeypatch):
    """The path of each request that reached the function behind the CDN."""
    paths, invoke = [], stack.invoke

    def noting(function, event):
        if function == FUNCTION:
            paths.append(event["rawPath"])
        return invoke(function, event)

    monkeypatch.setattr(stack, "invoke", noting)
    return paths
