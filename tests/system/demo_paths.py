"""`make demo-paths`: five agents in a routed diamond, and what `tusk paths` makes of them."""

import subprocess
import tempfile
from pathlib import Path

from demo import heading
from lab import diamond
from lab.diamond import LOSS, LOSSY_LINK, LOWER_PORT, UPPER_PORT, Diamond, hops
from lab.machine import TUSK
from lab.network import Network
from lab.records import Record, parse
from lab.traffic import send_tcp, send_udp

RATE = "1/20"
PACKETS = {UPPER_PORT: 60_000, LOWER_PORT: 20_000}


def send(net: Diamond, protocol: str, port: int) -> int:
    """Returns how many packets the client put on the wire."""
    if protocol == "TCP":
        return send_tcp(net.source, 1448 * PACKETS[port], dport=port, to=net.target).segments
    send_udp(net.source, PACKETS[port], dport=port, version=6, to=net.target,
             lossy=port == UPPER_PORT)
    return PACKETS[port]


def compare(label: str, truth: float, estimate: Record) -> None:
    verdict = "within" if estimate["lo"] <= truth <= estimate["hi"] else "outside"
    print(f"  {label:<28} truth {truth:6.1%}   tusk {estimate['est']:6.1%}   "
          f"{verdict} {estimate['lo']:.1%} to {estimate['hi']:.1%}")


def show(protocol: str) -> None:
    heading(f"{protocol}, with each host sampling {RATE} of the packets")
    with Network() as network, tempfile.TemporaryDirectory() as directory:
        net = Diamond(network)
        agents = net.watch("--trajectory-rate", RATE, directory=Path(directory))
        sent = {port: send(net, protocol, port) for port in PACKETS}
        for agent in agents.values():
            agent.stop()
        command = [TUSK, Path("paths"), *sorted(Path(directory).iterdir())]
        subprocess.run(command, check=True)
        records = parse(subprocess.check_output([*command, "--format", "json"], text=True))

    heading("Beside the truth (a 95% interval misses one time in twenty)")
    lower = next(record for record in records if record.get("hops") == hops("lower"))
    lossy = next(record for record in records if record["type"] == "link"
                 and (record["from"], record["to"]) == LOSSY_LINK)
    compare("share of the lower path", sent[LOWER_PORT] / sum(sent.values()), lower["share"])
    compare("loss inside upper", LOSS, lossy["loss"])


if __name__ == "__main__":
    print(diamond.__doc__, flush=True)
    show("UDP")
    show("TCP")
