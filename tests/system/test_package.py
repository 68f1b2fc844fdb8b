"""The Debian package and `make install`, unpacked into scratch directories and never installed."""

import configparser
import os
import re
import subprocess
import tempfile
from pathlib import Path
from socket import AF_UNIX, SOCK_DGRAM

import pytest

from lab.machine import PATIENCE, ROOT, TUSK, wait_until
from lab.processes import Talker, Terminal
from lab.records import elephants, parse

SERVICE_UID = 61234


def run(*command, **options):
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                            **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    return run(ROOT / "packaging/build-deb.sh", TUSK, tmp_path_factory.mktemp("deb")).split()[0]


@pytest.fixture(scope="module")
def tree(package):
    with tempfile.TemporaryDirectory() as directory:  # pytest's own is closed to other users
        run("dpkg-deb", "--extract", package, directory)
        yield Path(directory)


def service_section(path):
    unit = configparser.ConfigParser(strict=False, interpolation=None)
    unit.read(path)
    return unit["Service"]


def test_the_package_holds_what_it_should_and_depends_on_its_libraries(package, tree):
    for path in ["usr/share/man/man8/tusk.8.gz", "usr/share/bash-completion/completions/tusk",
                 "usr/share/fish/vendor_completions.d/tusk.fish", "usr/share/doc/tusk/service.md",
                 "usr/share/doc/tusk/copyright", "usr/lib/sysusers.d/tusk.conf"]:
        assert (tree / path).stat().st_size > 0
    depends = run("dpkg-deb", "--field", package, "Depends")
    assert all(name in depends for name in ("libbpf1", "libsqlite3-0", "libncursesw6"))
    assert run("dpkg-deb", "--info", package, "conffiles") == "/etc/tusk/tusk.toml\n"
    listing = run("dpkg-deb", "--contents", package).splitlines()
    assert {line.split()[1] for line in listing} == {"root/root"}


def test_lintian_finds_no_fault(package):
    run("lintian", "--allow-root", "--fail-on", "error,warning", package)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("installed", [False, True])
def test_every_link_in_the_documents_leads_somewhere(tree, installed):
    pages = ([*tree.glob("usr/share/doc/tusk/*.md")] if installed else
             [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
    links = [(page, *link) for page in pages
             for link in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text())]
    assert len(links) > 50
    for page, path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (page, path, anchor)


def test_zsh_completes_from_the_package(tree, network, tmp_path):
    (tmp_path / ".zshrc").write_text(f"fpath+={tree}/usr/share/zsh/vendor-completions\n"
                                     "autoload compinit; compinit -u -D; PS1='ready '\n")
    terminal = Terminal(network.host("shell"), tmp_path,
                        ["env", f"ZDOTDIR={tmp_path}", "zsh", "-d"])
    terminal.wait_for("ready")
    terminal.press("tusk rea", "Tab", "--meth", "Tab", "ad", "Tab")
    terminal.wait_for("tusk read --method=adaptive")


def test_every_setting_that_the_config_shows_is_valid(tree, link, tmp_path):
    config = tmp_path / "tusk.toml"
    config.write_text(re.sub(r"^#(?=[a-z\]]|    )", "", (tree / "etc/tusk/tusk.toml").read_text(),
                             flags=re.M))
    assert "\nalert = [" in config.read_text()
    result = link[0].host.run(tree / "usr/bin/tusk", "run", "--config", config,
                              "--duration", "10ms", cwd=tmp_path)
    assert "attached" in result.stderr


def test_install_gives_a_unit_that_systemd_accepts_and_uninstall_keeps_the_config(tmp_path):
    places = {**os.environ, "PREFIX": str(tmp_path), "SYSCONFDIR": str(tmp_path / "etc"),
              "UNITDIR": str(tmp_path / "units"), "DESTDIR": ""}
    config = tmp_path / "etc/tusk/tusk.toml"
    config.parent.mkdir(parents=True)
    config.write_text("top = 5\n")
    run(ROOT / "packaging/install.sh", TUSK, env=places)
    unit = tmp_path / "units/tusk.service"
    assert f"{tmp_path}/bin/tusk run --config {config} " in unit.read_text()
    assert run("systemd-analyze", "verify", unit) == ""
    run("systemd-analyze", "security", "--offline=true", "--threshold=30", unit)
    run(ROOT / "packaging/install.sh", "--remove", env=places)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [config]
    assert config.read_text() == "top = 5\n"


@pytest.mark.kernel
@pytest.mark.no_vm
@pytest.mark.parametrize("drop_in, process", [(None, "talker"),
                                              ("usr/share/tusk/owners.conf", "talker")])
def test_the_units_command_works_with_the_units_privileges(tree, link, drop_in, process):
    near, far = link
    service = service_section(tree / "lib/systemd/system/tusk.service")
    granted = service["AmbientCapabilities"].split()
    if drop_in:
        granted += service_section(tree / drop_in)["AmbientCapabilities"].split()
    capabilities = ",".join("+" + name.removeprefix("CAP_").lower() for name in granted)
    state = Path(tempfile.mkdtemp(dir=tree))
    state.chmod(int(service["StateDirectoryMode"], 8))
    os.chown(state, SERVICE_UID, SERVICE_UID)
    command = re.sub(r"(?=/usr/bin/|/etc/)", str(tree), service["ExecStart"])
    near.host.ip(f"route add default via {far.ipv4}")
    talker = Talker(near.host, "talker", SOCK_DGRAM, (near.ipv4, 4000), (far.ipv4, 5000))

    with near.host.open_socket(AF_UNIX, SOCK_DGRAM) as manager:
        manager.bind("\0notify")
        agent = near.host.spawn(
            "setpriv", f"--reuid={SERVICE_UID}", f"--regid={SERVICE_UID}", "--clear-groups",
            "--no-new-privs", f"--inh-caps={capabilities}", f"--ambient-caps={capabilities}",
            *command.replace("/var/lib/tusk", str(state)).split(), "--interval", "200ms", cwd="/",
            env={"NOTIFY_SOCKET": "@notify", "PATH": os.environ["PATH"]},
            umask=int(service["UMask"], 8))
        assert b"READY=1" in manager.recv(4096)

    def owner_seen_by_the_group():
        result = near.host.run(tree / "usr/bin/tusk", "report", "--store", state / "tusk.db",
                               "--format", "json", user=SERVICE_UID + 1, group=SERVICE_UID,
                               extra_groups=[], cwd="/", check=False)
        flows = elephants(parse(result.stdout), sport=4000)
        return flows and flows[0].get("owner")

    owner = wait_until(lambda: talker.send(50) or owner_seen_by_the_group(), "the flow")
    assert (owner.get("process"), owner["user"]) == (process, "root")
    agent.terminate()
    assert agent.wait(PATIENCE) == 0
    assert owner_seen_by_the_group(), "the group may read the store of a stopped service too"
