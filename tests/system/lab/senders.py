"""Processes that send UDP at the same time, each from a chosen CPU and at a chosen priority."""

import os
import socket
import time
import traceback
from contextlib import ExitStack
from typing import NamedTuple, NoReturn

from .namespaces import die_with_parent
from .network import Interface
from .records import Count, Flow
from .traffic import IP_HEADER, UDP_HEADER, bound_socket

_SHARED_PORT = 40000
_TARGET_PORT = 5000
_PAYLOAD = bytes(100)


class Sender(NamedTuple):
    """Each round is a datagram of the flow that all senders share, and one of its own flow."""

    cpu: int
    rounds: int
    fifo_priority: int = 0  # 0 is the ordinary scheduler
    pause: float = 0  # seconds of sleep before each round


class Sent(NamedTuple):
    truth: dict[Flow, Count]
    preemptions: list[int]  # of each sender


def send_together(source: Interface, senders: list[Sender]) -> Sent:
    """Returns once every datagram has arrived at the link's other end."""
    rounds = {_SHARED_PORT + number: sender.rounds for number, sender in enumerate(senders, 1)}
    rounds[_SHARED_PORT] = sum(rounds.values())
    with ExitStack() as stack:
        receiver = stack.enter_context(bound_socket(source.peer, _TARGET_PORT, socket.SOCK_DGRAM))
        *own, shared = (stack.enter_context(bound_socket(source, port, socket.SOCK_DGRAM))
                        for port in rounds)
        gate, opener = os.pipe()
        children = []
        for sender, its_own in zip(senders, own):
            children.append(os.fork() or _send(sender, [shared, its_own], receiver, gate, opener))
        os.close(opener)
        os.close(gate)
        ends = [os.wait4(child, 0) for child in children]
    if any(status for _, status, _ in ends):
        raise RuntimeError("a sender failed")
    size = IP_HEADER[4] + UDP_HEADER + len(_PAYLOAD)
    return Sent({Flow(source.ipv4, source.peer.ipv4, socket.IPPROTO_UDP, port, _TARGET_PORT):
                 Count(packets, packets * size) for port, packets in rounds.items()},
                [usage.ru_nivcsw for _, _, usage in ends])


def _send(sender: Sender, sockets: list[socket.socket], receiver: socket.socket, gate: int,
          opener: int) -> NoReturn:
    try:
        die_with_parent()
        os.sched_setaffinity(0, {sender.cpu})
        if sender.fifo_priority:
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(sender.fifo_priority))
        os.close(opener)
        os.read(gate, 1)  # ends when every sender has come this far
        address = receiver.getsockname()
        for _ in range(sender.rounds):
            if sender.pause:
                time.sleep(sender.pause)
            for each in sockets:
                each.sendto(_PAYLOAD, address)
            # Taking as many out, anyone's, keeps every queue on the way from filling.
            for each in sockets:
                receiver.recv(1)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)
