"""`multitake export --project`."""

from chalicelib.cli.export import storyboard
from multitake import rendition_url
from tests.cli.running import SKETCH, finish
from tests.cli.test_export_folder import contents, rows_of
from tests.harness import pictures

BLUE = (0, 0, 255)


def test_a_board_is_exported_in_its_order_and_again_after_a_move(shell, remote, api):
    sketch = remote.media.upload(SKETCH)
    remote.shots.create("film", description="a sketch", sketch_media_id=sketch.id, position=3)
    remote.shots.create("film", description="=nothing yet", position=2)
    shot = remote.shots.create("film", description="灯台: dusk", camera_angle="wide", position=1)
    for task, colour in zip(api.takes(shot.id, 2), [pictures.RED, BLUE], strict=True):
        api.land(task, pictures.flat(colour))
    take = next(image for image in remote.shots.get(shot.id).images if not image.is_selected)
    remote.shots.select_image(shot.id, take.id)
    out = shell.folder / "new/board"

    outcome = shell.run("export", "--project", "film", "--out", "new/board")

    names = ["001-灯台-dusk.jpg", "003-a-sketch.jpg", "manifest.csv"]
    assert (outcome.status, outcome.stdout.split()) == (0, [f"new/board/{n}" for n in names])
    assert outcome.stderr.splitlines() == [
        "Shot 2 has no selected take and no sketch, so it has no file.",
        "Shot 3 has no selected take, so its file is its sketch.",
    ]
    found = contents(out)
    assert sorted(found) == names
    assert pictures.is_colour(found[names[0]], BLUE)
    assert found[names[0]] == remote.media.download(rendition_url(take, format="jpg"))
    assert b"trainedAlgorithmicMedia" in found[names[0]]
    assert pictures.opened(found[names[1]]).format == "JPEG"
    rows = [list(row.values()) for row in rows_of(found["manifest.csv"])]
    assert [row[:5] for row in rows] == [
        ["1", names[0], "灯台: dusk", "wide", "take"],
        ["2", "", "'=nothing yet", "", "none"],
        ["3", names[1], "a sketch", "", "sketch"],
    ]
    assert rows[0][5].startswith("external/")
    assert rows[0][6:9] == [shot.id, take.generation_id, take.media_id]

    remote.shots.update(shot.id, position=4)
    storyboard.export(remote, "film", out)

    assert sorted(contents(out)) == ["002-a-sketch.jpg", "003-灯台-dusk.jpg", "manifest.csv"]


def test_an_unknown_project_is_an_error_that_lists_the_others(shell, remote):
    for project in ("film", "an advert"):
        remote.shots.create(project)

    complaint = shell.run("export", "--project", "Film", "--out", "board").complaint

    assert 'no project "Film"' in complaint
    assert '"film"' in complaint
    assert '"an advert"' in complaint
    assert not (shell.folder / "board").exists()


def test_a_data_folder_is_exported_whether_or_not_it_is_served(shell):
    server = shell.serve(".multitake")
    sketch = server.client.media.upload(SKETCH)
    server.client.shots.create("film", description="灯", sketch_media_id=sketch.id)

    served = shell.run("export", "--project", "film", "--out", "served")
    server.process.terminate()
    finish(server.process)
    shell.variables["PYTHONIOENCODING"] = "cp1252"
    idle = shell.run("export", "--project", "film", "--out", "idle")

    assert (served.status, idle.status) == (0, 0)
    assert sorted(contents(shell.folder / "served")) == ["001-灯.jpg", "manifest.csv"]
    assert contents(shell.folder / "served") == contents(shell.folder / "idle")
