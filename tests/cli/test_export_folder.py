"""An export's names, its manifest, and what it does to a folder that is not empty."""

import csv
import io

import pytest

from chalicelib.cli.export import folder, manifest
from chalicelib.cli.export.names import file_name
from chalicelib.core.errors import MultitakeError
from multitake import ClientError

NAMES = {
    "001 A lighthouse, at dusk.": "001-A-lighthouse-at-dusk",
    "001 ../../up\\C:\x00<a>|*?\r\nnext ": "001-up-C-a-next",
    "001 don't, won\u2019t": "001-dont-wont",
    "001 灯台、夕暮れ": "001-灯台-夕暮れ",
    "001 हिन्दी می\u200cرود": "001-हिन्दी-می\u200cرود",
    "001 cafe\u0301 ❤\ufe0f \u202egpj.exe": "001-café-gpj.exe",
    "001 " + "é" * 4000: "001-" + "é" * 48,
    "001 a" + "𠮷" * 100: "001-a" + "𠮷" * 23,
    "001 " + "a" * 95 + " b": "001-" + "a" * 95,
    "001 ": "001",
    "90.750_front_1": "90.750_front_1",
    "Nul": "_Nul",
    "com1.x": "_com1.x",
    "..": "untitled",
}
FORMULAS = ["=1+1", "+1", "- she turns", "@SUM(A1)", "\t=1", "\r\n=1", "  =1", "\uff1d1"]
TEXTS = ['a "b", c;=1\td', "one\ntwo\r\nthree", "灯台", "1 = 1", ""]


def contents(out):
    files = (path for path in out.rglob("*") if path.is_file())
    return {path.relative_to(out).as_posix(): path.read_bytes() for path in files}


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def write(out, *names, fetch=None):
    items = [folder.Item(name, {"n": "1", "file": name}, fetch or name.encode) for name in names]
    folder.write(out, ["n", "file"], items)


@pytest.mark.parametrize(("text", "stem"), NAMES.items(), ids=range(len(NAMES)))
def test_a_name_keeps_the_words_of_any_script_and_nothing_unsafe(text, stem):
    assert file_name(text, "jpg") == f"{stem}.jpg"


def test_text_stays_text_in_the_manifest():
    content = manifest.render(["text"], [{"text": text} for text in FORMULAS + TEXTS])

    assert content.startswith(b"\xef\xbb\xbf")
    assert [row["text"] for row in rows_of(content)] == [f"'{text}" for text in FORMULAS] + TEXTS


@pytest.mark.parametrize("separator", [b",", b";", b"\t"])
def test_only_the_earlier_exports_own_files_are_deleted(tmp_path, separator):
    write(tmp_path, "001-a.jpg", "002-b.jpg", "003-c.jpg", "004-d.jpg")
    listed = tmp_path / "manifest.csv"
    listed.write_bytes(listed.read_bytes().replace(b",", separator).replace(b"file", b" File"))
    (tmp_path / "003-c.jpg").write_bytes(b"retouched")
    (tmp_path / "002-a.jpg").write_bytes(b"in the way")
    (tmp_path / "009-mine.jpg").write_bytes(b"001-a.jpg")
    (tmp_path / "004-d.jpg").unlink()

    write(tmp_path, "001-b.jpg", "002-a.jpg")

    found = contents(tmp_path)
    assert [row["file"] for row in rows_of(found.pop("manifest.csv"))] == ["001-b.jpg", "002-a.jpg"]
    assert found == {
        "001-b.jpg": b"001-b.jpg",
        "002-a.jpg": b"002-a.jpg",
        "009-mine.jpg": b"001-a.jpg",
        "earlier/1/003-c.jpg": b"retouched",
        "earlier/1/002-a.jpg": b"in the way",
    }


def test_a_manifest_with_added_notes_is_kept_and_reaches_nothing_outside(tmp_path):
    out = tmp_path / "out"
    write(out, "a.jpg")
    (out / "a.jpg").rename(tmp_path / "a.jpg")
    edited = (out / "manifest.csv").read_bytes().replace(b"a.jpg", b"../a.jpg")
    edited = edited.replace(b"\r\n", b",notes\r\n")
    (out / "manifest.csv").write_bytes(edited)

    write(out, "b.jpg")

    assert (tmp_path / "a.jpg").exists()
    assert contents(out)["earlier/1/manifest.csv"] == edited


@pytest.mark.parametrize("theirs", [b"", b"file,sha256\r\n", "n,file,sha256".encode("utf-16")])
def test_a_folder_with_another_manifest_is_refused(tmp_path, theirs):
    (tmp_path / "manifest.csv").write_bytes(theirs)

    with pytest.raises(MultitakeError, match="another folder"):
        write(tmp_path, "a.jpg")

    assert contents(tmp_path) == {"manifest.csv": theirs}


def test_a_failed_download_leaves_the_earlier_export_whole(tmp_path):
    write(tmp_path, "a.jpg", "b.jpg")
    before, left = contents(tmp_path), [b"new"]

    def fetch():
        try:
            return left.pop()
        except IndexError:
            raise ClientError("The connection was lost.") from None

    with pytest.raises(MultitakeError, match=r"jpg did not download.* connection was lost"):
        write(tmp_path, "a.jpg", "c.jpg", fetch=fetch)

    assert contents(tmp_path) == before
    assert len(list(tmp_path.iterdir())) == 3
