"""`tusk run` as a process: privileges, signals, clocks and standard output."""

import fcntl
import os
import signal
import socket
import time
from datetime import datetime

import pytest

from lab.agent import EVERY_FLOW, Agent
from lab.machine import PATIENCE, TUSK
from lab.neighbours import only_capabilities, preloading
from lab.records import Count, parse, sum_elephants, total
from lab.traffic import send_udp
from lab.usage import capabilities_of_threads

kernel = pytest.mark.kernel
QUICK = ("--interval", "100ms", *EVERY_FLOW)
CAPABILITY_BITS = {"net_admin": 12, "net_raw": 13, "perfmon": 38, "bpf": 39}


def mask(*names):
    return sum(1 << CAPABILITY_BITS[name] for name in names)


def seconds(window, field):
    return datetime.fromisoformat(window[field]).timestamp()


@pytest.mark.parametrize("flags, status, cause", [
    (["-i", "eth9"], 1, "no such interface 'eth9'; this host has lo, eth0"),
    (["-i", "eth0,eth9\x1b[2J"], 1, "no such interface 'eth9\\x1b[2J'"),
    (["-i", "eth0,"], 2, "--interface"),
    (["-i", "eth0", "--hook", "dpdk"], 2, "--hook"),
    (["-i", "eth*", "--max-interfaces", "0"], 2, "--max-interfaces"),
])
def test_a_mistake_gets_one_line(link, flags, status, cause):
    result = link[1].host.run(TUSK, "run", *flags, check=False)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (status, "", 1)
    assert cause in result.stderr


@pytest.mark.parametrize("held, flags, missing, grant", [
    ([], [], "CAP_BPF and CAP_NET_ADMIN are missing", "cap_bpf,cap_net_admin"),
    (["net_admin"], [], "CAP_BPF is missing", "cap_bpf"),
    (["bpf", "net_raw"], ["--hook", "tc"], "CAP_NET_ADMIN is missing", "cap_net_admin"),
    (["bpf", "net_admin"], ["--hook", "socket"], "CAP_NET_RAW is missing", "cap_net_raw"),
])
def test_a_missing_capability_is_named_with_its_cure(link, held, flags, missing, grant):
    for command in "run", "doctor":
        result = link[1].host.run(*only_capabilities(*held), TUSK, command, "-i", "eth0", *flags,
                                  check=False)
        assert (result.returncode, result.stderr.count("\n")) == (1, 1)
        assert missing in result.stderr
        assert "sudo setcap" in result.stderr and grant in result.stderr


@kernel
@pytest.mark.parametrize("hook", ["xdp", "tc"])
def test_cap_bpf_and_cap_net_admin_are_enough(link, hook):
    near, far = link
    agent = Agent(far.host, "-i", "eth0", "--hook", hook, *QUICK,
                  prefix=only_capabilities("bpf", "net_admin"))
    truth = send_udp(near, 20) | send_udp(far, 30)
    assert sum_elephants(agent.finish()) == truth


@kernel
def test_the_services_capabilities_are_enough_to_count_after_the_queue(link):
    near, far = link
    agent = Agent(near.host, "-i", "eth0", *QUICK,
                  prefix=only_capabilities("bpf", "net_admin", "perfmon"))
    truth = send_udp(near, 20)
    assert sum_elephants(agent.finish()) == truth
    assert "egress tracepoint" in agent.log and "warning" not in agent.log


def test_cap_net_raw_alone_gives_the_socket_hook(link):
    near, far = link
    agent = Agent(far.host, "-i", "eth0", *QUICK, prefix=only_capabilities("net_raw"))
    truth = send_udp(near, 20)
    windows = agent.finish()
    assert sum_elephants(windows) == truth
    assert {source["hook"] for source in windows[-1]["sources"]} == {"socket"}
    assert "CAP_BPF" in agent.log


@pytest.mark.no_vm
@pytest.mark.parametrize("flags, kept", [
    pytest.param(["-i", "eth0", "--promiscuous"], ["bpf", "net_admin"], marks=kernel),
    pytest.param(["-i", "eth*"], ["bpf", "net_admin", "perfmon"], marks=kernel),
    (["-i", "eth0", "--hook", "socket"], ["net_raw"]),
])
def test_every_thread_drops_what_following_does_not_need(link, flags, kept):
    agent = Agent(link[1].host, *flags, "--no-owners", *QUICK,
                  prefix=only_capabilities(*CAPABILITY_BITS))
    agent.next_window()
    assert capabilities_of_threads(agent.pid) == {mask(*kept)}


@pytest.mark.parametrize("signum", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_brings_the_last_window(link, signum):
    near, far = link
    agent = Agent(far.host, "-i", "eth0", "--interval", "1h", *EVERY_FLOW, prefix=[
        "env", "--default-signal"])
    truth = send_udp(near, 20)
    agent.process.send_signal(signum)
    agent.stop(signum)
    assert sum_elephants(agent.windows) == truth
    assert agent.windows[-1]["flows"]["est"] == 1


def test_duration_ends_a_single_window_and_readiness_is_announced(link):
    host = link[1].host
    with host.open_socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("\0manager")
        result = host.run(TUSK, "run", "-i", "eth0", "--interval", 0, "--duration", "200ms",
                          "--format", "json", env={**os.environ, "NOTIFY_SOCKET": "@manager"})
        assert manager.recv(100) == b"READY=1"
    [window] = parse(result.stdout)
    assert seconds(window, "end") - seconds(window, "start") >= 0.199


def test_a_run_with_an_end_does_not_shorten_its_first_window(link):
    agent = Agent(link[1].host, "-i", "eth0", "--interval", "1s", "--duration", "1h")
    window = agent.next_window()
    agent.stop()
    assert seconds(window, "end") - seconds(window, "start") >= 0.999


def agent_behind_a_full_pipe(end):
    reading, writing = os.pipe()
    size = fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, 4096)
    os.write(writing, b" " * size)
    agent = Agent(end.host, "-i", end.name, "--interval", "10ms", *EVERY_FLOW, stdout=writing)
    os.close(writing)
    return agent, open(reading)


def test_a_stalled_standard_output_loses_no_count_and_tears_no_record(link):
    near, far = link
    agent, pipe = agent_behind_a_full_pipe(far)
    with pipe:
        truth = {}
        for port in range(1, 21):
            truth |= send_udp(near, 5, sport=port)
            time.sleep(0.02)  # spreads the flows over windows
        agent.process.terminate()
        windows = parse(pipe.read())
    agent.stop()
    assert sum_elephants(windows) == truth
    assert total(windows) == 100


def test_a_stalled_standard_output_does_not_hold_up_the_end(link):
    agent, pipe = agent_behind_a_full_pipe(link[1])
    with pipe:
        agent.process.terminate()
        assert agent.process.wait(PATIENCE) == 1
    agent.wait_for_log("stdout is stalled")


def test_a_blocked_standard_error_does_not_hold_up_the_end_either(link):
    end = link[1]
    reading, writing = os.pipe()
    os.write(writing, b" " * fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, 4096))
    with open(reading), open(writing, "w") as pipe:
        process = end.host.spawn(TUSK, "run", "-i", end.name, "--duration", "100ms",
                                 "--alert", "packets > 1", stdout=pipe, stderr=pipe)
        assert process.wait(PATIENCE) == 1


def test_a_closed_standard_output_ends_the_run_cleanly(link):
    near, far = link
    agent, pipe = agent_behind_a_full_pipe(far)
    pipe.close()
    assert agent.process.wait(PATIENCE) == 0
    send_udp(near, 10)


@pytest.mark.no_vm
@pytest.mark.parametrize("hook", [pytest.param("tc", marks=kernel), "socket"])
def test_a_pause_longer_than_the_idle_timeout_loses_nothing(link, hook):
    pause = float(os.environ.get("TUSK_TEST_PAUSE", 2.5))
    near, far = link
    agent = Agent(far.host, "-i", "eth0", "--hook", hook, "--idle-timeout", "2s", *QUICK)
    sent = 0

    def keep_sending(duration):
        nonlocal sent
        for _ in range(round(duration / 0.5)):
            time.sleep(0.5)
            send_udp(near, 5)
            sent += 5

    keep_sending(0.5)
    agent.wait_for_packets(sent)
    agent.process.send_signal(signal.SIGSTOP)
    keep_sending(pause)
    agent.process.send_signal(signal.SIGCONT)
    keep_sending(0.5)
    windows = agent.finish()
    assert list(sum_elephants(windows).values()) == [Count(sent, 128 * sent)]
    assert total(windows) == sent
    assert sum(window["flows"]["est"] for window in windows) == 1
    assert max(seconds(window, "end") - seconds(window, "start") for window in windows) > pause / 2


def test_a_step_of_the_wall_clock_moves_the_times_and_not_the_windows(link, tmp_path):
    step = tmp_path / "step"
    agent = Agent(link[1].host, "-i", "eth0", *QUICK,
                  env={**preloading("stepped_clock.c", tmp_path), "CLOCK_STEP": str(step)})
    agent.next_window()
    step.touch()
    agent.next_window(lambda window: seconds(window, "end") > time.time() + 3000)
    step.unlink()
    agent.next_window(lambda window: seconds(window, "end") < time.time() + 600)
    for window in agent.finish():
        assert 0 <= seconds(window, "end") - seconds(window, "start") < PATIENCE
