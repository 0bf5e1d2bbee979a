"""Each kind of damage is named by `check`, and the remedy that it gives mends it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, run
from hypothesis import given
from hypothesis import strategies as st

import qsig_attack as qs
from qsig_attack.results import storage

CONFIG = {"command": "forge", "method": "covariant", "dim": [40, 60, 80], "symbols": 4, "copies": 1}
OLD_PLANS = ROOT / "tests/fixtures/format-1/plan-sweep"


def rewritten(change):
    return lambda path: path.write_bytes(change(path.read_bytes()))


DAMAGES = {
    "cut": rewritten(lambda content: content[: len(content) // 2]),
    "empty": rewritten(lambda content: b""),
    "zeros": rewritten(lambda content: bytes(len(content))),
    "no text": rewritten(lambda content: b"{\xff\x80" + content[3:60]),
    "a list": rewritten(lambda content: b"[]"),
    "hollow": rewritten(lambda content: b'{"format_version": 2}'),
    "missing": Path.unlink,
}


def files(folder, pattern="points/*"):
    found = Path(folder).glob(pattern)
    return {path.relative_to(folder): path.read_bytes() for path in found if path.is_file()}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    assert qs.sweep(CONFIG, out=folder).failed == 0
    return folder


@pytest.fixture
def out(whole):
    return Path(shutil.copytree(whole, "out"))


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize(
    ("pattern", "status", "kept"),
    [("sweep.json", 2, 3), ("result.json", 2, 3), ("points/*.json", 1, 2), ("points/*.npz", 1, 2)],
)
def test_a_damaged_sweep_is_named_and_mended(capsys, whole, out, pattern, status, kept, damage):
    DAMAGES[damage](min(out.glob(pattern)))
    found, *streams = run(capsys, "check out")
    said = " ".join("".join(streams).split())
    assert found == status and "run the same sweep again with --out out" in said
    assert ("missing" in said or "unfinished" in said) if damage == "missing" else "damaged" in said
    assert qs.sweep(CONFIG, out=out).resumed == kept and qs.check(out).valid
    assert files(out, "sweep.json") == files(whole, "sweep.json")
    assert files(out, "points/*.json") == files(whole, "points/*.json")


@given(data=st.data())
def test_no_changed_byte_gives_a_traceback_or_a_sweep_that_cannot_be_mended(whole, data):
    shutil.rmtree("out", ignore_errors=True)
    out = Path(shutil.copytree(whole, "out"))
    path = data.draw(st.sampled_from(sorted([*out.glob("*.json"), *out.glob("points/*")])))
    content = bytearray(path.read_bytes())
    # The format's number comes first, and a higher one is refused as a later release's.
    content[data.draw(st.integers(50, len(content) - 1))] ^= data.draw(st.integers(1, 255))
    path.write_bytes(content)
    try:
        qs.check(out)
    except qs.InputError as error:
        assert "again" in str(error)
    assert qs.sweep(CONFIG, out=out).resumed >= 2 and qs.check(out).valid


def test_other_arrays_in_a_points_place_are_made_again(out):
    np.savez(min(out.glob("points/*.npz")), voters=np.array(7))
    assert not qs.check(out).valid
    assert qs.sweep(CONFIG, out=out).resumed == 2 and qs.check(out).valid


@pytest.mark.parametrize("given", ["out", "out/result.json", "out/sweep.json"])
def test_an_interrupted_sweep_is_called_unfinished(out, given):
    for path in (out / "result.json", min(out.glob("points/*.json"))):
        path.unlink()
    with pytest.raises(qs.InputError, match="unfinished, with 2 of 3 points; run the same sweep"):
        qs.check(given)
    DAMAGES["cut"](out / "sweep.json")
    cut = (out / "sweep.json").read_bytes()
    assert qs.sweep(CONFIG, out=out).resumed == 2 and qs.check(given).valid
    assert (out / "earlier/1/sweep.json").read_bytes() == cut


@pytest.mark.parametrize("damage", ["cut", "missing"])
@pytest.mark.parametrize(
    "change", [{"seed": 1}, {"copies": 3}, {"label": "x"}, {"dim": 40}, {"dim": [40, 60, 80, 100]}]
)
def test_a_lost_manifest_lets_no_other_config_in(out, damage, change):
    DAMAGES[damage](out / "sweep.json")
    before = files(out, "**/*")
    with pytest.raises(qs.InputError, match="different experiment; name another folder"):
        qs.sweep(CONFIG | change, out=out)
    with pytest.raises(qs.InputError, match="holds a sweep"):
        qs.bounds(qs.Scheme(16, 4, 1)).save(out)
    assert files(out, "**/*") == before


def test_plans_of_format_1_keep_their_meaning_without_their_manifest():
    old = Path(shutil.copytree(OLD_PLANS, "old"))
    DAMAGES["cut"](old / "sweep.json")
    assert qs.sweep(old / "config.toml", out=old).resumed == 3
    assert json.loads((old / "sweep.json").read_text())["format_version"] == 1


def test_so_do_those_of_which_only_later_points_are_left():
    config = {"command": "plan", "message_bits": 8, "dim": 1024, "symbols": 4, "copies": [2, 3]}
    qs.sweep(config, out="old")
    manifest = json.loads(Path("old/sweep.json").read_text())
    Path("old/sweep.json").write_text(json.dumps(manifest | {"format_version": 1}))
    shutil.rmtree("old/points")
    qs.sweep(config, out="old")
    for path in (Path("old/sweep.json"), min(Path("old/points").iterdir())):
        path.unlink()
    result = qs.sweep(config, out="old")
    assert result.resumed == 1 and {row.fields["defence"] for row in result.rows} == {"none"}


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("name", ["result.json", "result.npz"])
def test_a_damaged_result_is_named_and_mended(capsys, name, damage):
    command = "forge -d 40 -S 4 -T 1 --method covariant --out one"
    run(capsys, command)
    DAMAGES[damage](Path("one", name))
    status, _, err = run(capsys, "check one")
    assert status == 2 and name in err and "again" in err and len(err.splitlines()) == 1
    assert ("missing" in err or "unfinished" in err) if damage == "missing" else "damaged" in err
    assert run(capsys, command)[0] == run(capsys, "check one")[0] == 0


def test_no_changed_byte_of_an_archives_index_is_blamed_on_memory():
    path = qs.solve("trine").save("saved")
    archive = path.with_suffix(".npz")
    content = archive.read_bytes()
    index = content.rindex(b"PK\x01\x02")
    damaged = 0
    for place in [*range(200), *range(index, len(content))]:
        archive.write_bytes(content[:place] + bytes([content[place] ^ 0xFF]) + content[place + 1 :])
        try:
            storage.read_result(path)
        except storage.DamagedError:
            damaged += 1
    assert damaged > 150
