"""What was stored before there were users is an admin's alone."""

from contextlib import ExitStack

from tests.compatibility.test_folders import FOLDERS, Opened


def test_an_admin_sees_format_1_data_and_no_user_does(tmp_path):
    [folder] = [folder for folder in FOLDERS if folder.name == "format-1"]
    with ExitStack() as cleanup:
        opened = Opened(folder, tmp_path / "data", 1, cleanup)
        admin, answers = opened.finished, opened.known["finished"]["answers"]
        token = admin.post("/api/v1/tokens", json={"user_id": "ann"}).json()["token"]
        as_user = {"Authorization": f"Bearer {token}"}
        assert len(answers) > 20

        for path, old in answers.items():
            opened.check_answer(admin, path, old)
            answer = admin.get(path, headers=as_user)
            if answer.status_code in (403, 404):
                continue
            seen = answer.raise_for_status().json()
            lists = {"/api/v1/usage": ["models"], "/api/v1/queue": ["running", "positions"]}
            for name in lists.get(path, ["items"]):
                assert seen[name] == [], path

        repeated = opened.known["finished"]["repeat"]
        own = admin.post(**repeated | {"headers": repeated["headers"] | as_user})
        assert own.json()["id"] != opened.known["finished"]["first"]["id"]
