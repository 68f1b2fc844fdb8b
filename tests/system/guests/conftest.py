"""Fixtures of the guest whose first process is systemd."""

import pytest

from lab.guest import guest_host
from lab.service import Service


@pytest.fixture
def uplink(network):
    """An interface where the service runs, which leads to a test host."""
    end, _ = network.connect(guest_host(network), network.host("peer"), names=("uplink", "eth0"))
    yield end
    end.host.ip(f"link delete {end.name}")


@pytest.fixture
def service(uplink):
    made = Service(uplink.host)
    made.purge()  # the machine that lends its files may have tusk installed
    yield made
    made.purge()
