"""Which ranks run which replicas."""

from dataclasses import dataclass

from hpcmedia.core.errors import InputError

# From this many voxels on, sharing one replica gains far more than tempering would.
_SHARED_FROM = 256**3


def default_replicas(ranks: int, voxels: int) -> int:
    return 1 if voxels >= _SHARED_FROM else ranks


@dataclass(frozen=True)
class Layout:
    """Ranks form equal groups. A group shares one replica, or a lone rank runs several."""

    ranks: int
    replicas: int

    @property
    def group_size(self) -> int:
        return max(self.ranks // self.replicas, 1)

    @property
    def groups(self) -> int:
        return self.ranks // self.group_size

    def group_of(self, rank: int) -> int:
        """Consecutive ranks, which usually share a host: a group talks once a line."""
        return rank // self.group_size

    def replicas_of(self, rank: int) -> range:
        return range(self.group_of(rank), self.replicas, self.groups)

    @property
    def works(self) -> bool:
        return self.ranks <= self.replicas or self.ranks % self.replicas == 0

    def check(self, fixed_replicas: bool) -> None:
        if self.works:
            return
        ranks = range(1, self.ranks + self.replicas + 1)
        cures = [
            f"{_nearest([n for n in ranks if Layout(n, self.replicas).works], self.ranks)} ranks"
        ]
        if not fixed_replicas:
            counts = [n for n in range(1, self.ranks + 1) if Layout(self.ranks, n).works]
            cures.append(f"--replicas {_nearest(counts, self.replicas)}")
        raise InputError(
            f"{self.ranks} ranks cannot be divided evenly among {self.replicas} replicas; use "
            + ", or ".join(cures)
        )

    def describe(self, threads: int | None = None) -> str:
        each = f" of {_counted(threads, 'thread')}" if threads else ""
        whole = f"{_counted(self.ranks, 'rank')}{each}, {_counted(self.replicas, 'replica')}"
        parts = ["tempering"] if self.replicas > 1 else []
        if self.group_size > 1:
            parts.append(f"each replica's box and shells partitioned over {self.group_size} ranks")
        elif self.replicas > self.ranks:
            parts.append(f"up to {len(self.replicas_of(0))} replicas per rank")
        return f"{whole}: {', '.join(parts)}" if parts else whole


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _nearest(options: list[int], wanted: int) -> str:
    below, above = [n for n in options if n < wanted], [n for n in options if n > wanted]
    return " or ".join(map(str, below[-1:] + above[:1]))
