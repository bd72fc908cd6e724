"""A shot's chat, in a browser."""

from playwright.sync_api import expect

from tests.harness.api import EXTERNAL


def test_two_windows_share_a_chat_and_no_message_is_lost(configure, new_visit, api):
    configure(default_model_editing=EXTERNAL)
    shot = api.create_shot()["id"]
    api.land(*api.takes(shot, 1))
    one, two = (new_visit().sign_in(api.key) for _ in range(2))
    for visit in (one, two):
        visit.go(f"storyboard/{shot}")
    box = one.page.get_by_label("Message", exact=True)
    box.fill("hello")
    one.page.reload()
    expect(box).to_have_value("hello")

    held = []
    one.page.route("**/guruChat", lambda route: route.continue_() if held else held.append(route))
    box.press("Enter")
    box.fill("add a spaceship")
    box.press("Enter")
    said = ["You: hello", "You: add a spaceship"]
    expect(one.page.locator(".bubble.mine")).to_have_text(said)
    held[0].continue_()
    for visit in (one, two):
        expect(visit.button("Confirm")).to_be_visible()
        expect(visit.page.locator(".bubble.mine")).to_have_text(said)
    assert two.serious_findings() == []

    two.press("Dismiss")
    expect(one.page.locator(".bubble").last).to_contain_text("I will not make that")
    expect(one.button("Confirm")).to_be_hidden()
    box.fill("add a dragon")
    box.press("Enter")
    two.choose("Takes per edit", 1)
    two.button("Confirm").dblclick()
    expect(one.page.locator(".bubble").last).to_contain_text("Editing the selected take")
    api.stack.wait_until_idle()
    assert [task["prompt"] for task in api.claim()] == ["add a dragon"] * 3
