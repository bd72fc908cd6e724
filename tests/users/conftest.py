"""A user with a name that nothing else on the stack has."""

import secrets

import pytest


@pytest.fixture
def ann(api):
    return api.user(f"ann-{secrets.token_hex(4)}")
