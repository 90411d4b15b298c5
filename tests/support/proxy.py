"""A proxy between clients and a test's own brokers, which can break a connection inside a commit."""

import socket
import socketserver
import struct
import threading
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from typing import NamedTuple

from pipeline.local.broker.ports import LOOPBACK, free_port
from tests.support.waiting import TIMEOUT

PRODUCE, ADD_PARTITIONS, ADD_OFFSETS, END_TRANSACTION, COMMIT_OFFSETS = STEPS = 0, 24, 25, 26, 28
_FETCH, _METADATA, _FIND_COORDINATOR = 1, 3, 10
_NOT_COORDINATOR = (16).to_bytes(2)


class _Cut(NamedTuple):
    step: int
    is_late: bool
    answer: Future


class _Held(NamedTuple):
    is_due: threading.Event
    answer: Future


class _Doubt(NamedTuple):
    step: int
    count: int
    next_steps: list
    answer: Future


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads, request_queue_size = True, 256


class Proxy:
    """Clients that start from `.address` stay with it, as it puts its ports in the brokers' answers."""

    def __init__(self, brokers):
        self._ports = {int(address.rpartition(":")[2]): free_port() for address in brokers.split(",")}
        self.address = ",".join(f"{LOOPBACK}:{port}" for port in self._ports.values())
        self.throttles = []  # the seconds of each pause that a quota has imposed
        self._cuts, self._held = [], {}  # the second by transactional id
        self._doubts, self._doubted = [], {}  # likewise
        self._lock, self._stack = threading.Lock(), ExitStack()

    def __enter__(self):
        for target, port in self._ports.items():
            server = _Server((LOOPBACK, port), lambda client, *_, target=target: self._serve(client, target))
            threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
            self._stack.enter_context(server)
            self._stack.callback(server.shutdown)
        return self

    def __exit__(self, *_):
        self._stack.close()

    def cut(self, step, is_late):
        """Reset the connection that next sends this step, and return a future of the answer that it misses.

        The broker gets the step at once or, if `is_late`, in the middle of that producer's next writing.
        """
        self._cuts.append(cut := _Cut(step, is_late, Future()))
        return cut.answer

    def disown(self, step, count):
        """The broker takes the next such step, and the client hears that it is no longer the coordinator.

        Return a future of the steps, so many, that this producer then takes, other than writing.
        """
        self._doubts.append(doubt := _Doubt(step, count, [], Future()))
        return doubt.answer

    def _serve(self, client, target):
        with suppress(OSError), socket.create_connection((LOOPBACK, target)) as broker:
            for end in (client, broker):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                request = _receive(client)
                [kind] = struct.unpack_from(">h", request, 4)
                if cut := self._take(self._cuts, kind):
                    return self._break(cut, client, broker, request)
                broker.sendall(request)
                answer = _receive(broker)
                if kind == PRODUCE and (held := self._held.pop(_transactional_id(request), None)):
                    held.is_due.set()
                    held.answer.result(TIMEOUT)
                answer = self._sow_doubt(kind, request, answer) if kind in STEPS[1:] else answer
                client.sendall(self._look_at(kind, answer))

    def _take(self, faults, kind):
        with self._lock:
            return faults.pop(0) if faults and faults[0].step == kind else None

    def _sow_doubt(self, kind, request, answer):
        if doubt := self._doubted.get(producer := _transactional_id(request)):
            doubt.next_steps.append(kind)
            if len(doubt.next_steps) == doubt.count:
                self._doubted.pop(producer).answer.set_result(doubt.next_steps)
        elif not any(answer[-2:]) and (doubt := self._take(self._doubts, kind)):
            self._doubted[producer] = doubt
            return answer[:-2] + _NOT_COORDINATOR
        return answer

    def _break(self, cut, client, broker, request):
        is_due, answer = threading.Event(), b""
        if cut.is_late:
            self._held[_transactional_id(request)] = _Held(is_due, cut.answer)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        client.close()
        if cut.is_late:
            is_due.wait(TIMEOUT / 2)
        with suppress(OSError):
            broker.sendall(request)
            answer = _receive(broker)
        cut.answer.set_result(answer)

    def _look_at(self, kind, answer):
        if kind in (_METADATA, _FIND_COORDINATOR):
            for ports in self._ports.items():
                answer = answer.replace(*(LOOPBACK.encode() + port.to_bytes(4) for port in ports))
        elif kind in (PRODUCE, _FETCH) and any(pause := answer[-4:] if kind == PRODUCE else answer[8:12]):
            self.throttles.append(int.from_bytes(pause) / 1000)
        return answer


def _receive(connection):
    """One request or answer, with its length."""
    message, size = b"", 4
    while len(message) < size:
        if not (part := connection.recv(size - len(message), socket.MSG_WAITALL)):
            raise ConnectionResetError
        message += part
        if len(message) >= 4:
            size = 4 + int.from_bytes(message[:4])
    return message


def _transactional_id(request):
    """In aiokafka's versions of every step, it follows the client's id."""
    start = 14 + int.from_bytes(request[12:14])
    return request[start + 2 : start + 2 + int.from_bytes(request[start : start + 2])]
