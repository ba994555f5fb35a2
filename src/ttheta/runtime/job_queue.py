"""Distributes jobs among teams of ranks by work stealing.

The jobs are first assigned round-robin, and a team that runs out asks the others for theirs. No
team waits while it has work. MPI need offer only point-to-point messages from one thread.
"""

import time
from collections import deque
from collections.abc import Callable
from typing import Any

from ttheta.runtime.mpi import Comm


class JobQueue:
    """The jobs that a team has not yet started, kept by its first rank.

    Creating and closing a queue are collective. On rank 0, `on_steps` is called with the number of
    steps that the teams have newly reported.
    """

    def __init__(
        self, comm: Comm, jobs: int, team_size: int, on_steps: Callable[[int], None]
    ) -> None:
        self._comm = comm.Dup() if comm.size > 1 else comm
        self._on_steps = on_steps
        leaders, team = range(0, comm.size, team_size), comm.rank // team_size
        self._others = [*leaders[team + 1 :], *leaders[:team]]
        self._jobs = deque(range(team, jobs, len(leaders)))
        # A team that was assigned a single job has none to spare.
        self._teams_to_ask = deque(r for r in self._others if r // team_size + len(leaders) < jobs)
        self._awaiting_reply = False
        self._sent: deque[Any] = deque()  # MPI's requests for the sends that are not yet complete

    def next_job(self) -> int | None:
        """The index of the next job, or None once every job has been started."""
        self._receive()
        while not self._jobs and self._teams_to_ask:
            self._awaiting_reply = True
            self._send(self._teams_to_ask[0], "ask")
            self._wait(lambda: not self._awaiting_reply)
        return self._jobs.popleft() if self._jobs else None

    def report_step(self) -> None:
        """Report progress to rank 0, and answer the teams that have asked for work."""
        if self._comm.rank > 0:
            self._send(0, "step")
        self._receive(steps=int(self._comm.rank == 0))

    def stop(self) -> None:
        """Let no team start another job."""
        self._jobs.clear()
        self._teams_to_ask.clear()
        for rank in self._others:
            self._send(rank, "stop")

    def close(self) -> None:
        """Wait until all teams have finished and every message has been received. Collective."""
        if self._comm.size > 1:
            self._wait(lambda: not self._sent)
            self._wait(self._comm.Ibarrier().Test)
            self._wait(lambda: not self._sent)
            self._comm.Free()

    def _send(self, rank: int, kind: str, job: int | None = None) -> None:
        # A synchronous send completes only once received, so closing leaves no message behind.
        self._sent.append(self._comm.issend((self._comm.rank, kind, job), rank))

    def _receive(self, steps: int = 0) -> None:
        """Handle the messages that have arrived. `steps` counts this rank's own new steps."""
        # Probe several times: MPI may fetch a message in one probe and report it only in the next.
        while self._comm.size > 1 and any(self._comm.iprobe() for _ in range(4)):
            sender, kind, job = self._comm.recv()
            if kind == "step":
                steps += 1
            elif kind == "ask":
                self._send(sender, "give", self._jobs.popleft() if self._jobs else None)
            elif kind == "stop":
                self._jobs.clear()
                self._teams_to_ask.clear()
            else:
                self._awaiting_reply = False
                if self._teams_to_ask and job is None:
                    self._teams_to_ask.popleft()
                elif self._teams_to_ask:
                    self._jobs.append(job)
                    break  # Start it, or the next team to ask would take it away again.
        while self._sent and self._sent[0].Test():
            self._sent.popleft()
        if steps:
            self._on_steps(steps)

    def _wait(self, done: Callable[[], bool]) -> None:
        """Handle messages until `done()` is true.

        Sleeping leaves the core to ranks that still work, whereas a blocking call would busy-wait.
        """
        while not done():
            time.sleep(0.002)
            self._receive()
