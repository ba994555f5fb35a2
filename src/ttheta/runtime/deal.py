"""Jobs are dealt to the teams like cards, and a team that runs out asks the others for theirs.

No team waits while it has work, and plain messages from one thread are all that MPI must offer.
"""

import time
from collections import deque
from collections.abc import Callable
from typing import Any

from ttheta.runtime.mpi import Comm


class Hand:
    """A team's jobs, held by its first rank. Creating and closing are collective."""

    def __init__(
        self, comm: Comm, jobs: int, team_size: int, on_steps: Callable[[int], None]
    ) -> None:
        self._comm = comm.Dup() if comm.size > 1 else comm
        self._on_steps = on_steps
        leaders, team = range(0, comm.size, team_size), comm.rank // team_size
        self._others = [*leaders[team + 1 :], *leaders[:team]]
        self._jobs = deque(range(team, jobs, len(leaders)))
        # A team that was dealt a single job has none to spare.
        self._donors = deque(r for r in self._others if r // team_size + len(leaders) < jobs)
        self._asking = False
        self._sent: deque[Any] = deque()  # MPI's requests

    def take(self) -> int | None:
        """The index of the next job, or None once every job has been started."""
        self._listen()
        while not self._jobs and self._donors:
            self._asking = True
            self._send(self._donors[0], "ask")
            self._wait(lambda: not self._asking)
        return self._jobs.popleft() if self._jobs else None

    def step(self) -> None:
        """Report progress to rank 0, and answer the teams that have asked for work."""
        if self._comm.rank > 0:
            self._send(0, "step")
        self._listen(steps=int(self._comm.rank == 0))

    def stop(self) -> None:
        """Let no team start another job."""
        self._jobs.clear()
        self._donors.clear()
        for rank in self._others:
            self._send(rank, "stop")

    def close(self) -> None:
        if self._comm.size > 1:
            self._wait(lambda: not self._sent)
            self._wait(self._comm.Ibarrier().Test)
            self._wait(lambda: not self._sent)
            self._comm.Free()

    def _send(self, rank: int, kind: str, job: int | None = None) -> None:
        # A synchronous send completes only once received, so closing leaves no message behind.
        self._sent.append(self._comm.issend((self._comm.rank, kind, job), rank))

    def _listen(self, steps: int = 0) -> None:
        # A probe that finds nothing may be the one that fetches a message from the network.
        while self._comm.size > 1 and any(self._comm.iprobe() for _ in range(4)):
            sender, kind, job = self._comm.recv()
            if kind == "step":
                steps += 1
            elif kind == "ask":
                self._send(sender, "give", self._jobs.popleft() if self._jobs else None)
            elif kind == "stop":
                self._jobs.clear()
                self._donors.clear()
            else:
                self._asking = False
                if self._donors and job is None:
                    self._donors.popleft()
                elif self._donors:
                    self._jobs.append(job)
                    break  # Start it, or the next team to ask would take it away again.
        while self._sent and self._sent[0].Test():
            self._sent.popleft()
        if steps:
            self._on_steps(steps)

    def _wait(self, done: Callable[[], bool]) -> None:
        """Sleeping leaves the core to ranks that still work; a blocking call would spin."""
        while not done():
            time.sleep(0.002)
            self._listen()
