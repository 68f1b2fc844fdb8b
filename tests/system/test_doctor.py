"""`tusk doctor` passes where `tusk run` works, and says what that will do."""

import csv
import os

import pytest

from lab.agent import EVERY_FLOW, Agent
from lab.machine import REAL_ROOT, TUSK
from lab.neighbours import HAS_TCX, link_state, only_capabilities, preloading
from lab.records import parse, sum_elephants
from lab.traffic import send_udp

kernel = pytest.mark.kernel
OLD_KERNEL = ["setarch", "--uname-2.6"]


def doctor(host, *flags, prefix=(), **options):
    result = host.run(*prefix, TUSK, "doctor", "--format", "json", *flags, check=False, **options)
    [report] = parse(result.stdout)
    assert result.returncode == (1 if report["problems"] else 0)
    return report


def foretold_hooks(report):
    return {source["hook"] for interface in report["interfaces"] for source in interface["sources"]}


@pytest.mark.vm
def test_doctor_foretells_the_hooks_and_attaches_nothing(link):
    far = link[1]
    far.host.ip("link add macvlan0 link eth0 type macvlan")
    before = link_state(far), far.host.run("tc", "qdisc").stdout
    [report] = parse(far.host.run(TUSK, "doctor", "-i", "*", "--format", "json").stdout)
    assert (link_state(far), far.host.run("tc", "qdisc").stdout) == before
    assert report["kernel"] == os.uname().release
    assert report["tc"] == ("tcx" if HAS_TCX else "clsact")
    assert report["bpf"]["available"] == REAL_ROOT
    assert report["interfaces"][1]["driver"] == "macvlan"
    assert [warning.split(":")[0] for warning in report["warnings"]] == [
        "macvlan0 is stacked on eth0"]

    foretold = {(interface["interface"], source["direction"], source["hook"])
                for interface in report["interfaces"] for source in interface["sources"]}
    window = Agent(far.host, "-i", "*").finish()[-1]
    assert foretold == {(source["interface"], source["direction"], source["hook"])
                        for source in window["sources"]}


def test_doctor_as_a_table_and_as_csv(link):
    host = link[1].host
    result = host.run(TUSK, "doctor", check=False)
    assert "eth0: driver veth, up, MTU 1500" in result.stdout
    assert result.returncode == 1 and "no default route" in result.stderr
    listing = host.run(TUSK, "doctor", "-i", "*", "--format", "csv").stdout
    rows = csv.DictReader(listing.splitlines())
    assert [(row["interface"], row["direction"]) for row in rows] == [
        ("lo", "ingress"), ("eth0", "ingress"), ("eth0", "egress")]
    refused = host.run(TUSK, "doctor", "-i", "lo", "--hook", "xdp", check=False)
    assert refused.returncode == 1 and "loopback has no native XDP" in refused.stdout


@kernel
@pytest.mark.no_vm
@pytest.mark.parametrize("flags, prefix, problem", [
    (["-i", "eth0", "--memory", "4MiB"], [], None),
    (["-i", "eth*", "--max-interfaces", 1024, "--memory", "4MiB"], [], "possible CPUs and 2048"),
    (["-i", "eth0", "--memory", "1GiB"], [], "more than the datapath can address"),
    (["-i", "eth0", "--promiscuous"], only_capabilities("bpf", "net_admin"), "CAP_NET_RAW"),
], ids=["enough", "too-little", "too-much", "promiscuous"])
def test_doctor_and_run_agree(link, flags, prefix, problem):
    host = link[1].host
    report = doctor(host, *flags, prefix=prefix)
    run = host.run(*prefix, TUSK, "run", *flags, "--duration", "1ms", "--format", "json",
                   check=False)
    if problem:
        assert run.returncode != 0 and run.stderr == f"tusk: error: {report['problems'][0]}\n"
        assert problem in run.stderr
    else:
        assert report["problems"] == []
        assert report["table_capacity"] == parse(run.stdout)[0]["sampling"]["table_capacity"]


def test_doctor_reads_what_the_config_says_to_run(link, tmp_path):
    config = tmp_path / "tusk.toml"
    config.write_text('retain = "1d"\n[run]\ninterface = "lo"\nmemory = "2MiB"\ninterval = "1s"\n'
                      '[top]\ninterface = "eth0"\n')
    report = doctor(link[1].host, "--config", config)
    assert [interface["interface"] for interface in report["interfaces"]] == ["lo"]
    assert report["memory"] == 2 << 20


@kernel
@pytest.mark.no_vm
def test_doctor_tells_what_xdp_will_cost(link):
    report = doctor(link[1].host, "-i", "eth0", "--hook", "xdp")
    ingress, egress = report["interfaces"][0]["sources"]
    assert "XDP on veth copies packets" in ingress["cost"] and "cost" not in egress
    assert ingress["cost"] in Agent(link[1].host, "-i", "eth0", "--hook", "xdp").log


@kernel
@pytest.mark.no_vm
def test_on_an_old_kernel_auto_takes_the_socket_hook_and_says_why(link):
    near, far = link
    report = doctor(far.host, "-i", "eth0", prefix=OLD_KERNEL)
    assert foretold_hooks(report) == {"socket"} and "too old" in report["bpf"]["reason"]
    agent = Agent(far.host, "-i", "eth0", *EVERY_FLOW, prefix=OLD_KERNEL)
    truth = send_udp(near, 20)
    windows = agent.finish()
    assert sum_elephants(windows) == truth
    assert {source["hook"] for source in windows[-1]["sources"]} == {"socket"}
    assert report["bpf"]["reason"] in agent.log


@kernel
@pytest.mark.no_vm
def test_a_kernel_that_refuses_the_real_programs_is_found_out(link, tmp_path):
    host, refusing = link[1].host, preloading("refusing_verifier.c", tmp_path)
    report = doctor(host, "-i", "eth0", env=refusing)
    assert foretold_hooks(report) == {"socket"} and report["problems"] == []
    assert "cannot load the BPF program" in report["bpf"]["reason"]
    assert report["bpf"]["reason"] in Agent(host, "-i", "eth0", env=refusing).log
    for hook in "tc", "xdp":
        problems = doctor(host, "-i", "eth0", "--hook", hook, env=refusing)["problems"]
        assert "cannot load the BPF program" in problems[0]
