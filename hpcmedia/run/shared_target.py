"""The target of an ensemble, which may take minutes to measure or to fit. Rank 0 does that once."""

from dataclasses import replace
from typing import Any

from hpcmedia.parallel.world import World
from hpcmedia.records.box_target import BoxTarget
from hpcmedia.records.settings import Settings
from hpcmedia.targets.building import build_target
from hpcmedia.targets.target import Target

Built = tuple[BoxTarget, Target | None]


class SharedTarget:
    """Stands for `build_target`, among settings that differ only in their seeds and defaults."""

    def __init__(self) -> None:
        self._built: dict[Any, Built] = {}

    def __call__(self, settings: Settings) -> Built:
        if _key(settings) not in self._built:
            self._keep(settings, build_target(settings))
        return self._built[_key(settings)]

    def share(self, settings: Settings, world: World) -> None:
        """Give every rank what rank 0 has built, but for the source's function. Collective."""

        def portable() -> Built:
            target, source = self(settings)
            return target, source and replace(source, density=None)  # type: ignore[arg-type]

        self._keep(settings, world.on_root(portable))

    def _keep(self, settings: Settings, built: Built) -> None:
        # A stored sample is compared with the target at its own K*, spelled out.
        _, *others = key = _key(settings)
        self._built[key] = self._built[built[0].kmax, *others] = built


def _key(settings: Settings) -> tuple[Any, ...]:
    return settings.kmax, settings.match, settings.voxel_size, settings.phi
