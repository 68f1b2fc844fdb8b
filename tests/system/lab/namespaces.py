"""Network namespaces held by a descriptor: they have no name, and end with the process."""

import contextlib
import ctypes
import functools
import os
import signal
from pathlib import Path
from typing import Iterator

from .machine import REAL_ROOT

CLONE_NEWUSER = 0x10000000
CLONE_NEWNET = 0x40000000
PR_SET_PDEATHSIG = 1

_libc = ctypes.CDLL(None, use_errno=True)


def _check(result: int, attempt: str) -> None:
    if result != 0:
        code = ctypes.get_errno()
        raise OSError(code, f"cannot {attempt}: {os.strerror(code)}")


def _current() -> int:
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


@functools.cache
def isolate() -> None:
    """Leaves the machine's network for good. Call it before any thread starts.

    An ordinary user becomes the root of a user namespace.
    """
    if not REAL_ROOT:
        uid, gid = os.geteuid(), os.getegid()
        _check(_libc.unshare(CLONE_NEWUSER), "make a user namespace")
        Path("/proc/self/setgroups").write_text("deny")
        Path("/proc/self/uid_map").write_text(f"0 {uid} 1")
        Path("/proc/self/gid_map").write_text(f"0 {gid} 1")
    _check(_libc.unshare(CLONE_NEWNET), "make a network namespace")
    os.environ["PATH"] += ":/usr/sbin:/sbin"


@contextlib.contextmanager
def entered(namespace: int) -> Iterator[None]:
    """Sockets and processes that this thread makes meanwhile belong to the namespace."""
    home = _current()
    try:
        _check(_libc.setns(namespace, CLONE_NEWNET), "enter a network namespace")
        yield
    finally:
        _check(_libc.setns(home, CLONE_NEWNET), "leave a network namespace")
        os.close(home)


def create() -> int:
    home = _current()
    with entered(home):
        os.close(home)
        _check(_libc.unshare(CLONE_NEWNET), "make a network namespace")
        return _current()


def die_with_parent() -> None:
    _libc.prctl(PR_SET_PDEATHSIG, int(signal.SIGKILL))
