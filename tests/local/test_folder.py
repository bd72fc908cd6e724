import pytest

from chalicelib.core.errors import MultitakeError
from chalicelib.local.attach import attach
from chalicelib.local.folder import ATTACHMENT, FORMAT, SERVER, DataFolder
from chalicelib.local.store import Store


def test_a_folder_has_one_holder_at_a_time(tmp_path):
    first, second = DataFolder(tmp_path / "new ?é"), DataFolder(tmp_path / "new ?é")
    first.open()
    first.write(SERVER, {"ready": True})
    with pytest.raises(MultitakeError, match="Another Multitake stack is running"):
        second.open()
    assert second.in_use()
    assert second.read(SERVER) == {"ready": True}
    first.close()

    assert not second.in_use()
    second.open()
    assert second.read(SERVER) == {}
    second.close()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{FORMAT + 1}\n", f"has data format {FORMAT + 1}.*Upgrade"),
        ("two", "does not hold a number"),
    ],
)
def test_an_unknown_format_is_refused_untouched(tmp_path, text, message):
    (tmp_path / "format").write_text(text)
    with pytest.raises(MultitakeError, match=message):
        DataFolder(tmp_path).open()
    assert [path.name for path in tmp_path.iterdir()] == ["format"]


def test_damage_is_reported_by_name(tmp_path):
    for name in ("data.sqlite", "state.json"):
        (tmp_path / name).write_text("damaged " * 100)
    with pytest.raises(MultitakeError, match=r"data\.sqlite cannot be read"):
        Store(tmp_path)
    with pytest.raises(MultitakeError, match=r"state\.json cannot be read"):
        DataFolder(tmp_path).read("state.json")
    with pytest.raises(MultitakeError, match="cannot be used as a data folder"):
        DataFolder(tmp_path / "state.json").open()


def test_attaching_needs_a_running_stack(tmp_path):
    killed = DataFolder(tmp_path)
    killed.open()
    killed.write(ATTACHMENT, {"endpoint": "stale"})
    killed.close()
    for folder in (tmp_path, tmp_path / "missing"):
        with pytest.raises(MultitakeError, match="No Multitake stack is running"):
            attach(folder)
