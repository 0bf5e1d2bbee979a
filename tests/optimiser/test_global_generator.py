"""No study moves the generator that belongs to its caller."""

import numpy as np
import pennylane as qml
import pytest

import qsig_attack as qs
from qsig_attack import Scheme, Search

SHORT = Search(steps=2, restarts=1)
TOY = {"length": 2, "z_acc": 0, "z_rej": 2, "adversary": "product"}
STUDIES = {
    "variational": lambda: qs.forge(Scheme(4, 4, 1), method="variational", search=SHORT),
    "score": lambda: qs.score(Scheme(4, 4, 1), lambda wires: qml.H(wires[0])),
    "repudiate": lambda: qs.repudiate(Scheme(4, 4, 2), search=SHORT, device="default.qubit", **TOY),
}


@pytest.mark.parametrize("study", STUDIES)
def test_numpys_global_generator_stays_where_it_was(study):
    np.random.seed(1)
    STUDIES[study]()
    assert np.random.random() == np.random.RandomState(1).random()
