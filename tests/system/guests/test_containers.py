"""Real Podman containers behind its NAT, and systemd units, by their names."""

import io
import tarfile
from pathlib import Path

import pytest
import yaml

from lab.agent import EVERY_FLOW, Agent
from lab.containers import bytes_by_group, start_sink
from lab.machine import BUILD, ROOT, wait_until
from lab.records import elephants, parse
from lab.service import CURRENT

pytestmark = pytest.mark.vm_only

PODMAN = ("podman", "--storage-driver", "vfs", "--events-backend", "none",
          "--cgroup-manager", "cgroupfs")  # the guest runs no D-Bus
IMAGE = "localhost/busybox"
SLOW = 600  # seconds, under emulation


@pytest.fixture
def podman(uplink, tmp_path):
    """Runs podman, which has one image: this machine's static busybox."""
    def run(*words):
        return uplink.host.run(*PODMAN, *words, timeout=SLOW).stdout.strip()

    with tarfile.open(tmp_path / "image.tar", "w") as image:
        image.add("/bin/busybox", "busybox")
        blob = tarfile.TarInfo("blob")
        blob.size = 100_000
        image.addfile(blob, io.BytesIO(bytes(blob.size)))
    run("import", tmp_path / "image.tar", IMAGE)
    uplink.host.ip(f"route add default via {uplink.peer.ipv4}")
    yield run
    run("rm", "--all", "--force", "--time", 0)


def test_the_service_and_root_name_containers_and_units(service, uplink, podman):
    world = uplink.peer
    start_sink(world.host, 5000)
    service.install(CURRENT)
    service.configure(interval="1s")
    service.systemctl("start")
    agent = Agent(uplink.host, "-i", uplink.name, "--interval", "1s", "--by", "container",
                  *EVERY_FLOW)

    identity = podman("run", "--detach", "--name", "web", "--publish", "8080:80", IMAGE,
                      "/busybox", "httpd", "-f", "-p", 80, "-h", "/")
    wait_until(lambda: world.host.run("busybox", "wget", "-qO/dev/null",
                                      f"http://{uplink.ipv4}:8080/blob",
                                      check=False).returncode == 0, "the container's server")
    podman("run", "--rm", "--name", "backup", IMAGE, "/busybox", "sh", "-c",
           f"/busybox nc {world.ipv4} 5000 </blob")
    Path("/run/systemd/system/upload.service").write_text(
        "[Service]\nType=oneshot\n"
        f"ExecStart=/bin/bash -c 'head -c 100000 /dev/zero >/dev/tcp/{world.ipv4}/5000'\n")
    uplink.host.run("systemctl", "start", "upload")
    names = {"web", "backup", "upload.service"}

    def large(sums):
        return {name for name, size in sums.items() if size > 100_000}

    windows = agent.finish()
    assert large(bytes_by_group(windows)) == names
    served = max(elephants(windows, sport=8080), key=lambda flow: flow["bytes"]["est"])["owner"]
    assert (served["container_name"], served["container"]) == ("web", identity[:12])
    assert served["process"] == "busybox"

    status = Path("/proc", service.show("MainPID"), "status").read_text()
    assert f"CapEff:\t{1 << 39 | 1 << 12:016x}" in status, "only CAP_BPF and CAP_NET_ADMIN"
    service.systemctl("stop")
    report = uplink.host.run("/usr/bin/tusk", "report", "--by", "container", "--format", "json")
    assert large(bytes_by_group(parse(report.stdout))) == names


def as_the_daemon_set_runs_it():
    """The flags, image and arguments that give Podman's container what the manifest gives a pod."""
    manifest = yaml.safe_load((ROOT / "packaging/kubernetes/daemonset.yaml").read_text())
    pod = manifest["spec"]["template"]["spec"]
    [container] = pod["containers"]
    security = container["securityContext"]
    volumes = {volume["name"]: volume["hostPath"] for volume in pod["volumes"]}
    for volume in volumes.values():
        if volume["type"] == "DirectoryOrCreate":
            Path(volume["path"]).mkdir(parents=True, exist_ok=True)
    switches = {"--network=host": pod["hostNetwork"], "--pid=host": pod["hostPID"],
                "--read-only": security["readOnlyRootFilesystem"],
                "--security-opt=no-new-privileges": not security["allowPrivilegeEscalation"],
                "--security-opt=seccomp=unconfined":
                    security["seccompProfile"]["type"] == "Unconfined"}
    return ["--cgroupns=private", "--read-only-tmpfs=false", f"--user={security['runAsUser']}",
            "--memory", container["resources"]["limits"]["memory"].removesuffix("i"),
            *(flag for flag, is_on in switches.items() if is_on),
            *(f"--cap-{verb}={name}" for verb, names in security["capabilities"].items()
              for name in names),
            *(f"--volume={volumes[mount['name']]['path']}:{mount['mountPath']}"
              + ":ro" * mount.get("readOnly", False) for mount in container["volumeMounts"]),
            container["image"], *container["args"]]


def test_the_image_counts_and_names_owners_with_the_daemon_sets_privileges(uplink, podman):
    world = uplink.peer
    start_sink(world.host, 5000)
    podman("load", "--input", BUILD / "packages/image.tar")
    podman("run", "--detach", "--name", "agent", *as_the_daemon_set_runs_it(), "--interval", "1s")

    def log():
        return uplink.host.run(*PODMAN, "logs", "agent", timeout=SLOW).stderr

    assert "egress tracepoint" in wait_until(lambda: "attached" in log() and log(), "the agent")
    identity = podman("create", "--publish", "8080:80", IMAGE,
                      "/busybox", "httpd", "-f", "-p", 80, "-h", "/")
    # As the kubelet names a container.
    Path(f"/var/log/containers/web-0_shop_httpd-{identity}.log").symlink_to("/var/log/pods/none")
    podman("start", identity)
    wait_until(lambda: world.host.run("busybox", "wget", "-qO/dev/null",
                                      f"http://{uplink.ipv4}:8080/blob",
                                      check=False).returncode == 0, "the container's server")
    podman("run", "--rm", "--name", "backup", IMAGE, "/busybox", "sh", "-c",
           f"/busybox nc {world.ipv4} 5000 </blob")

    windows = parse(podman("exec", "agent", "tusk", "report", "--by", "container", "--format=json"))
    sums = bytes_by_group(windows)
    assert {name for name, size in sums.items() if size > 100_000} == {"shop/web-0", "backup"}
    served = max(elephants(windows, sport=8080), key=lambda flow: flow["bytes"]["est"])["owner"]
    assert (served["process"], served["user"]) == ("busybox", "root") and served["pid"] > 1
    podman("stop", "agent")
    assert podman("inspect", "--format={{.State.ExitCode}}", "agent") == "0"
    assert "warning" not in log()
