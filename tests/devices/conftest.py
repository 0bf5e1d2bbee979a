import socket

import pytest
from stand_ins import IbmCloud


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    """A slip in a stand-in must not reach a real service, least of all with a saved account."""

    def refuse(*_, **__):
        pytest.fail("a test of devices tried to use the network")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)


@pytest.fixture
def ibm(monkeypatch):
    return IbmCloud(monkeypatch)


@pytest.fixture
def without_probes(monkeypatch):
    """A calibration is then one batch of true signatures, the simplest study there is."""
    monkeypatch.setattr("qsig_attack.probing.calibrate.MAX_PROBED_DIM", 0)
