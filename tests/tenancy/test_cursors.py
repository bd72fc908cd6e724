"""A cursor is a position in the caller's own list, whoever made it."""

import base64

import pytest

from tests.harness.api import problem


def _cursor_of(page):
    return page.get("next_cursor") or page.get("nextCursor")


def _encoded(text):
    return base64.urlsafe_b64encode(text.encode()).decode().rstrip("=")


@pytest.mark.parametrize("pair", ["organizations", "users"], indirect=True)
@pytest.mark.usefixtures("unharmed")
def test_no_cursor_leads_out_of_the_callers_own_list(owner, stranger, within_role):
    lists = [op for op in within_role if "cursor" in op.parameters]
    pages = {
        str(op): owner.api.http.request(**op.request(owner.ids, {"limit": 1})).json()
        for op in lists
    }
    borrowed = {name: cursor for name, page in pages.items() if (cursor := _cursor_of(page))}
    assert pages.keys() - borrowed.keys() <= {"GET /api/v1/generations/{id}/webhook-deliveries"}
    org, shot = owner.api.org, owner.ids["shot"]
    positions = ["~", "!", "\x00", "\U0010ffff", "9" * 400, f"#{org}#~", f"%23{org}"]
    positions += [f"../shot#{shot}", f'{{"pk": "shot#{shot}", "sk": "shot"}}']
    doctored = [_encoded(f"1:{position}") for position in positions]

    for op in lists:

        def page(op=op, **query):
            return stranger.api.http.request(**op.request(stranger.ids, {"limit": 100, **query}))

        own = page().json()["items"]
        for cursor in {borrowed.get(str(op), doctored[0]), *doctored}:
            response = page(cursor=cursor)
            if response.status_code != 200:
                problem(response, 400, field="cursor")
            else:
                assert all(item in own for item in response.json()["items"]), (str(op), cursor)
        problem(page(cursor=_encoded(f"shot#{shot}")), 400, field="cursor")
