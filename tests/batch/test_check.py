import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, python, run

import qsig_attack as qs
from qsig_attack import Scheme
from qsig_attack.results import storage

SMALL = Scheme(4, 4, 1)
TOY = {"length": 3, "z_acc": 0, "z_rej": 2}
STUDIES = {
    **{
        m: lambda m=m: qs.forge(SMALL, method=m)
        for m in ("povm", "moment", "covariant", "variational")
    },
    "per-copy": lambda: qs.forge(Scheme(8, 4, 3), method="per-copy", shots=100),
    "keep": lambda: qs.forge(SMALL, keep=0.7),
    "own": lambda: qs.score(SMALL, [np.eye(4)]),
    **{
        a: lambda a=a: qs.repudiate(Scheme(6, 2, 2), adversary=a, **TOY)
        for a in ("product", "entangled", "symmetric")
    },
}


def status_after(capsys, document, arrays, *, reseal):
    if reseal:
        document = storage.sealed({k: v for k, v in document.items() if k != "checksum"}, arrays)
    storage.write(Path("changed.json"), document, arrays)
    return run(capsys, "check changed.json")[0]


@pytest.mark.parametrize("name", STUDIES)
def test_a_saved_result_holds_and_a_changed_one_does_not(capsys, name):
    result = STUDIES[name]()
    document, arrays = result.to_dict(), result.arrays
    assert json.loads(result.save("saved").read_text()) == document
    assert run(capsys, "check saved")[0] == status_after(capsys, document, arrays, reseal=True) == 0

    is_forgery = result.command == "forge"
    edits = [{"rate": result.rate + 1e-6}, {"rate": None}]
    if is_forgery:
        lower = {"level": result.certificate.level - 1e-6}
        edits += [{"upper_bound": result.upper_bound - 1e-9}, {"certificate": lower}]
        edits += [{"certificate": lower, "upper_bound": result.upper_bound - 1e-6}]
    else:
        edits += [{"log10_rate": -5}, {"log10_upper_bound": -5}, {"exceeds_lemma": True}]
    for reseal in (False, True):
        for edit in edits:
            assert status_after(capsys, document | edit, arrays, reseal=reseal) == 1, edit
    for key, array in arrays.items():
        changed = arrays | {key: array + (2 if array.dtype.kind in "iu" else 1e-3)}
        assert status_after(capsys, document, changed, reseal=False) == 1, key
        if key not in ("history", "angles"):
            assert status_after(capsys, document, changed, reseal=True) == 1, key


def test_a_plan_holds_and_one_that_promises_more_does_not(capsys):
    document = qs.plan(4096, copies=20).to_dict()
    assert status_after(capsys, document, {}, reseal=True) == 0
    assert status_after(capsys, document | {"smallest": "skoric"}, {}, reseal=True) == 1
    for field in ("certified", "certified_gottesman_chuang"):
        key = document[field]
        edits = [{name: key[name] + step} for name in ("N", "z_rej") for step in (-3, 3)]
        edits += [{"distance": key["distance"] + 50}, {"qubits": key["qubits"] - 1}]
        edits += [{name: key[name] - 0.01} for name in ("log10_forgery", "log10_repudiation")]
        if proof := key["load_certificate"]:
            edits += [{"load_certificate": proof | {"level": proof["level"] - 1e-6}}]
            edits += [{"load_certificate": proof | {"tangent": -1}}, {"load_certificate": None}]
        assert bool(proof) == (field == "certified")
        for edit in edits:
            assert status_after(capsys, document | {field: key | edit}, {}, reseal=True) == 1, edit


def test_a_bound_holds_and_a_lower_one_does_not(capsys):
    document = qs.bounds(Scheme(2**20, 16, 100)).to_dict()
    assert status_after(capsys, document, {}, reseal=True) == 0
    for name in ("log10_forgery_bound", "ceiling"):
        assert status_after(capsys, document | {name: document[name] - 1e-4}, {}, reseal=True) == 1


def test_what_cannot_be_read_exits_with_2(capsys):
    path = STUDIES["own"]().save("saved")
    document = json.loads(path.read_text())
    Path("newer.json").write_text(json.dumps(document | {"format_version": 99}))
    Path("alone.json").write_text(json.dumps(document))
    Path("cut.json").write_text(path.read_text()[:100])
    Path("list.json").write_text("[1]")
    shutil.copy(path, "pickled.json")
    np.savez("pickled.npz", vectors=np.array([{}], dtype=object))
    for name, cause in [
        ("newer", "upgrade qsig-attack"),
        ("alone", "alone.npz"),
        ("cut", "is damaged"),
        ("list", "no format version"),
        ("pickled", "cannot read"),
        ("missing", "cannot read"),
    ]:
        status, _, err = run(capsys, f"check {name}.json")
        assert status == 2 and cause in err


def test_saving_the_json_another_way_is_no_change():
    path = STUDIES["own"]().save("saved")
    text = json.dumps(json.loads(path.read_text()), sort_keys=True, indent=4).replace("1.0,", "1,")
    path.write_text(text, encoding="utf-16", newline="\r\n")
    assert qs.check(path).valid


def test_a_different_result_in_the_folder_is_kept():
    first, second = (qs.score(Scheme(4, symbols, 1), [np.eye(4)]) for symbols in (2, 4))
    for result in (first, first, second):
        result.save("saved")
    assert [path.name for path in Path("saved/earlier").iterdir()] == ["1"]
    assert json.loads(Path("saved/earlier/1/result.json").read_text())["rate"] == first.rate
    assert qs.check("saved/earlier/1").valid and qs.check("saved").valid


def test_stored_results_of_format_1_open_without_the_optimiser():
    code = f"""
import sys, qsig_attack as qs
result = qs.check({str(ROOT / "tests/fixtures/format-1/audit")!r})
print(result.valid, result.attacks, *{{"jax", "optax", "pennylane"}} & set(sys.modules))
"""
    assert python(code).split() == ["True", "12"]


@pytest.mark.parametrize("command", ["plan", "bounds", "simulate", "plan-sweep"])
def test_what_format_1_stored_keeps_its_meaning(command):
    result = qs.check(ROOT / "tests/fixtures/format-1" / command)
    assert result.valid and bool(result.proofs) == (command != "simulate")
    assert ("an entangled one breaks it" in " ".join(result.notes)) == ("plan" in command)
