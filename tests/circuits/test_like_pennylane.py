"""The key and the verifier, used in every way that PennyLane allows, against plain gates."""

import itertools
import random
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qml
import pytest

from qsig_attack import fingerprint_key, verifier

KEY, SYMBOL, SHOTS = ["b", "a"], 2, 20_000
WIRES = ["a", "b", "x", "y"]

WRAPS = {
    "bare": lambda gates: gates,
    "adjoint": qml.adjoint,
    "eager-adjoint": lambda gates: qml.adjoint(gates, lazy=False),
    "ctrl": lambda gates: qml.ctrl(gates, "x"),
    "two-controls": lambda gates: qml.ctrl(gates, ["y", "x"], control_values=[0, 1]),
    "ctrl-adjoint": lambda gates: qml.ctrl(qml.adjoint(gates), "x"),
    "adjoint-ctrl": lambda gates: qml.adjoint(qml.ctrl(gates, "x", control_values=[0])),
}
BATCHES = {"single": ((), ()), "both": ((3,), (3,)), "keys": ((3,), ()), "signatures": ((), (3,))}
METHODS = ["backprop", "parameter-shift", "adjoint", "finite-diff", "hadamard"]


class Case(NamedTuple):
    device: str
    wrap: str
    batch: str
    interface: str
    bits: str
    use: str
    size: str

    def is_offered(self):
        """Whether PennyLane offers this for its own gates."""
        if self.use not in METHODS:
            return True
        return not (
            self.interface == "numpy"
            or (self.use, self.device) == ("backprop", "lightning.qubit")
            or (self.use, self.device) == ("adjoint", "default.mixed")
            # Only back-propagation differentiates by a batched parameter, and JAX's jit counts
            # every argument as one.
            or (
                self.use in ("parameter-shift", "finite-diff", "hadamard")
                and self.batch != "single"
                and self.bits == "float"
            )
        )


def covering(interfaces, strength):
    """Cases among which each choice on any `strength` of the axes occurs."""
    devices = ["default.qubit", "lightning.qubit", "default.mixed"]
    uses = ["exact", "shots", *METHODS]
    axes = devices, WRAPS, BATCHES, interfaces, ["int", "float"], uses, ["small", "large"]
    cases = [case for case in map(Case._make, itertools.product(*axes)) if case.is_offered()]
    random.Random(0).shuffle(cases)
    seen, chosen = set(), []
    for least in (8, 4, 2, 1):
        for case in cases:
            if len(new := set(itertools.combinations(case, strength)) - seen) >= least:
                seen |= new
                chosen.append(case)
    return chosen


def plain_signs(bits, places):
    for column, place in enumerate(places):
        flips = [wire for wire, bit in zip(KEY, f"{place:02b}", strict=True) if bit == "0"]
        for wire in flips:
            qml.PauliX(wire)
        qml.ControlledPhaseShift(np.pi * bits[..., column], KEY)
        for wire in flips:
            qml.PauliX(wire)


def plain_key(bits, wires):
    for wire in wires:
        qml.Hadamard(wire)
    plain_signs(bits, range(4))


def plain_verifier(revealed, symbol, wires):
    plain_signs(-revealed, [place for place in range(4) if place != symbol])
    # After its signs the verifier has only RY, X, CNOT and Hadamard, the same for all signatures.
    for gate in qml.tape.make_qscript(verifier)([0, 0, 0], symbol, wires).operations[1:]:
        qml.apply(gate)


def circuit_of(case, key_gates, verifier_gates):
    def circuit(angle, key, revealed):
        key_gates(key, KEY)
        qml.RY(angle, "a")
        qml.RX(1.9, "x")
        qml.RY(0.8, "y")
        WRAPS[case.wrap](key_gates)(key, KEY)
        qml.RX(angle, "b")
        WRAPS[case.wrap](verifier_gates)(revealed, SYMBOL, KEY)
        qml.Hadamard("x")  # shows the phase that a control picks up
        if case.use in METHODS:
            return qml.expval(qml.Z("a") @ qml.Z("x") + 0.5 * qml.Y("b"))
        return qml.probs(wires=["a", "b", "x"])

    return circuit


def value_in(interface, function, arguments):
    if interface == "torch":
        import torch

        return function(*map(torch.tensor, arguments)).numpy()
    convert = {"numpy": np.asarray, "autograd": qml.numpy.array}.get(interface, jnp.asarray)
    return (jax.jit(function) if interface == "jit" else function)(*map(convert, arguments))


def gradient_in(interface, function, arguments, count):
    """By the first `count` arguments."""
    if interface == "torch":
        import torch

        given = [torch.tensor(a, requires_grad=i < count) for i, a in enumerate(arguments)]
        return [part.numpy() for part in torch.autograd.grad(function(*given), given[:count])]
    if interface == "autograd":
        given = [qml.numpy.array(a, requires_grad=i < count) for i, a in enumerate(arguments)]
        return qml.grad(function, argnums=list(range(count)))(*given)
    gradient = jax.grad(function, argnums=tuple(range(count)))
    return (jax.jit(gradient) if interface == "jit" else gradient)(*map(jnp.asarray, arguments))


def check(case, monkeypatch):
    if case.size == "large":  # takes the route of a wide key, which has no matrix
        monkeypatch.setattr("qsig_attack.circuits.signs._SMALL_WIRES", 0)
    rng = np.random.default_rng(list("".join(case).encode()))
    shapes = [(*batch, bits) for batch, bits in zip(BATCHES[case.batch], (4, 3), strict=True)]
    draw = rng.random if case.bits == "float" else lambda shape: rng.integers(0, 2, shape)
    arguments = [np.array(0.4), *map(draw, shapes)]
    plain = qml.QNode(circuit_of(case, plain_key, plain_verifier), qml.device("default.qubit"))
    ours = qml.QNode(
        circuit_of(case, fingerprint_key, verifier),
        qml.device(case.device, wires=[*WIRES, "spare"], seed=1),
        diff_method=case.use if case.use in METHODS else "best",
        gradient_kwargs={"aux_wire": "spare"} if case.use == "hadamard" else {},
        shots=SHOTS if case.use == "shots" else None,
    )
    if (case.device, case.wrap) == ("default.mixed", "two-controls"):
        # That device takes no batch of rotations under two controls, of plain gates either.
        ours = qml.transforms.broadcast_expand(ours)
    if case.use not in METHODS:
        found, expected = value_in(case.interface, ours, arguments), plain(*arguments)
        spread = np.sqrt(expected * (1 - expected) / SHOTS) if case.use == "shots" else 0
        assert found.shape == expected.shape
        assert (abs(np.asarray(found) - expected) <= 5 * spread + 1e-12).all()
        return

    count = 3 if case.bits == "float" else 1
    found = gradient_in(case.interface, lambda *given: ours(*given).sum(), arguments, count)
    for place in range(count):
        step = rng.normal(size=arguments[place].shape)
        above, below = (
            plain(*arguments[:place], arguments[place] + size * step, *arguments[place + 1 :]).sum()
            for size in (1e-6, -1e-6)
        )
        tolerance = 1e-5 if case.use == "finite-diff" else 1e-7
        assert (found[place] * step).sum() == pytest.approx((above - below) / 2e-6, abs=tolerance)


@pytest.fixture
def torch_double_precision():
    """Under controls, default.mixed rounds to torch's default type, with plain gates too."""
    import torch

    default = torch.get_default_dtype()
    torch.set_default_dtype(torch.float64)
    yield
    torch.set_default_dtype(default)


# JAX compiles for seconds in each case, so the default run pairs only the other interfaces.
QUICK = [
    *(case for case in covering(["numpy", "autograd"], 2) if case.use != "finite-diff"),
    Case("default.qubit", "ctrl-adjoint", "both", "jit", "float", "backprop", "large"),
    Case("lightning.qubit", "adjoint", "keys", "jit", "int", "adjoint", "small"),
]
SLOW = [*covering(["jax", "jit"], 2), *covering(["numpy", "autograd", "torch"], 3)]


@pytest.mark.parametrize(
    "case",
    [*QUICK, *(pytest.param(c, marks=pytest.mark.heavy) for c in SLOW if c not in QUICK)],
    ids="/".join,
)
def test_as_plain_gates(case, monkeypatch, double_precision, request):
    if case.interface == "torch":
        request.getfixturevalue("torch_double_precision")
    check(case, monkeypatch)


def test_a_compiled_batch_is_sampled_on_the_mixed_device():
    keys = np.array([[0, 0, 1, 0], [1, 1, 1, 0]])

    @qml.qnode(qml.device("default.mixed", wires=2, seed=0), shots=SHOTS)
    def circuit(bits):
        fingerprint_key(bits, range(2))
        verifier(bits[:, 1:], 0, range(2))
        return qml.probs(wires=range(2))

    np.testing.assert_allclose(jax.jit(circuit)(keys)[:, 0], [0.75, 0.75], atol=0.015)


@pytest.mark.parametrize("wires", [2, 7])
def test_lightnings_default_gradient_is_by_the_right_angle(wires):
    key = np.random.default_rng(0).integers(0, 2, 2**wires)

    @qml.qnode(qml.device("lightning.qubit", wires=wires + 1))
    def circuit(angle):
        fingerprint_key(key, range(wires))
        qml.RY(angle, wires)
        qml.RX(0.9, wires)
        return qml.expval(qml.Z(wires))

    assert qml.grad(circuit)(qml.numpy.array(0.4)) == pytest.approx(-np.sin(0.4) * np.cos(0.9))


@pytest.mark.heavy
@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit", "default.mixed"])
@pytest.mark.parametrize("kind", ["int64", "uint8", "bool", "float32"])
def test_a_torch_key_meets_a_numpy_signature(device, kind):
    import torch

    key = np.array([1, 0, 0, 0, 1, 1, 0, 1])

    @qml.qnode(qml.device(device, wires=3))
    def circuit(bits):
        fingerprint_key(bits, range(3))
        verifier(key[2:], 0, range(3))
        return qml.probs(wires=range(3))

    assert float(circuit(torch.tensor(key.astype(kind)))[0]) == pytest.approx(0.75, abs=1e-6)


def test_lightning_gets_a_circuit_without_keys_untouched(monkeypatch):
    from pennylane_lightning.lightning_base._serialize import QuantumScriptSerializer

    from qsig_attack.circuits import signs

    monkeypatch.setattr(QuantumScriptSerializer, "serialize_ops", lambda _, tape: tape)
    signs._mend_lightnings_adjoint_method()
    tape = qml.tape.QuantumScript([qml.DiagonalQubitUnitary(np.array([1, -1]), 0)])
    assert QuantumScriptSerializer.serialize_ops(None, tape) is tape
