"""A routed network with two paths, one of which loses every twentieth packet.

                      upper
                    /       \\
    client - edge             server
                    \\       /
                      lower
"""

from pathlib import Path

from .agent import Agent
from .network import Host, Interface, Network

UPPER_PORT, LOWER_PORT = 5000, 5001
LOSS = 0.05
LOSSY_LINK = ("upper/edge", "upper/server")

_DROP = """
table inet loss {
    chain forward {
        type filter hook forward priority 0;
        numgen inc mod 20 == 19 drop
    }
}
"""


def hops(middle: str) -> list[str]:
    """The path through "upper" or "lower". An interface is named after the host that it faces."""
    return ["client/edge", "edge/client", f"edge/{middle}", f"{middle}/edge", f"{middle}/server",
            f"server/{middle}"]


def _route(end: Interface, to: Interface, table: str = "main") -> None:
    # TCP waits 200 ms after a loss at the end of a burst, unless it is told not to.
    end.host.ip(*(f"route add {to.address(version)} via {end.peer.address(version)} "
                  f"table {table} rto_min 10ms" for version in (4, 6)))


class Diamond:
    """Packets from `source` to `target` take the upper path, unless they go to LOWER_PORT.

    All replies take the lower one.
    """

    def __init__(self, network: Network) -> None:
        self.hosts = [network.host(name) for name in ("client", "edge", "upper", "lower", "server")]
        client, edge, upper, lower, server = self.hosts

        def join(near: Host, far: Host) -> Interface:
            return network.connect(near, far, (far.name, near.name))[0]

        self.source = join(client, edge)
        to_upper, to_lower = join(edge, upper), join(edge, lower)
        self.target = join(upper, server).peer
        from_lower = join(lower, server)
        for router in edge, upper, lower:
            router.sysctl("ipv4/ip_forward", 1)
            router.sysctl("ipv6/conf/all/forwarding", 1)
        for end in self.source, to_upper, from_lower:
            _route(end, self.target)
        _route(to_lower, self.target, table="2")
        for version in 4, 6:
            edge.run("ip", f"-{version}", "rule", "add", "dport", LOWER_PORT, "table", 2)
        for end in from_lower.peer, to_lower.peer:
            _route(end, self.source)
        upper.run("nft", "-f", "-", input=_DROP)

    def watch(self, *flags: object, directory: Path | None = None) -> dict[str, Agent]:
        """Starts an agent on each host. They write their observations into `directory`."""
        agents = {}
        for host in self.hosts:
            own: list[object] = ["--host", host.name, "--interval", 0]
            for hop in sorted({*hops("upper"), *hops("lower")}):
                if hop.startswith(host.name + "/"):
                    own += ["-i", hop.split("/")[1]]
            if directory:
                own += ["--trajectory-out", directory / f"{host.name}.obs"]
            agents[host.name] = Agent(host, *own, *flags)
        return agents
