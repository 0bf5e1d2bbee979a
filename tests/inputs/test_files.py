from pathlib import Path

import pytest

from qsig_attack import InputError
from qsig_attack.inputs.files import MAX_CONFIG_BYTES, atomic_file, read_toml

TEXT = 'title = "Škorić 2^3"  # 2^4, isn\'t read\ndim = [2^20, 5*10**9]\nsize = 8kB\n'
TABLE = {"title": "Škorić 2^3", "dim": ["2^20", "5*10**9"], "size": "8kB"}


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_a_config_reads_alike_however_it_was_saved(encoding, newline):
    Path("c.toml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_toml("c.toml") == TABLE


def test_pasted_no_break_spaces():
    Path("c.toml").write_text("dim\u00a0=\u00a016\n", encoding="utf-8")
    assert read_toml("c.toml") == {"dim": 16}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a = 1\n# caf\xe9\n", "line 2, is not Unicode"),
        (b"a = 1\nmethod = povm\n", "method = povm"),
        (b"a = " + b"[" * 5000, "not valid TOML"),
        (b"#" * (MAX_CONFIG_BYTES + 1), "past the limit"),
    ],
    ids=["code page", "bare word", "deep", "large"],
)
def test_bad_files_name_the_cause(content, message):
    Path("c.toml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_toml("c.toml")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "result.json"
    path.write_text("old")
    with pytest.raises(OSError, match="full"), atomic_file(path) as file:
        file.write(b"half")
        raise OSError("full")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("result.json", "old")]
