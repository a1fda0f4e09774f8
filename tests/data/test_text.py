import codecs

import pytest

from campuszero.data.files import text
from campuszero.data.files.text import read_text
from campuszero.errors import InputError

TEXT = "name: Süd €\nbudget: 5\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_usual_encoding_gives_the_same_text(tmp_path, encoding, line_end):
    (tmp_path / "a.yaml").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    notes = []
    assert read_text(tmp_path / "a.yaml", notes=notes) == TEXT
    assert bool(notes) == (encoding == "cp1252")


def test_a_declared_code_page_is_used_and_spares_utf8():
    for encoding in ("cp1254", "utf-8"):
        assert text.decode("Isı şebekesi".encode(encoding), "a.csv", "cp1254", None) == "Isı şebekesi"


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"\x89PNG\0\0\x01\x02\xff", "not a text file"), (codecs.BOM_UTF8 + b"\xfc", "not valid utf-8")],
)
def test_what_is_not_text_is_refused(tmp_path, content, message):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a")


def test_missing_files_folders_and_huge_files_are_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as huge:
        huge.truncate(text.MAX_FILE_BYTES + 1)
    for name, message in (("none", "does not exist"), ("", "is a folder"), ("huge", "limit is 100 MB")):
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)
