"""A run's entries added up into points."""

from collections import Counter
from pathlib import Path

from quadlight._maths.modulation.ofdm import Ofdm
from quadlight._maths.receiver.calibration import Calibration

from .entries import CalibrationEntry, Entry, FaultsEntry, LinkEntry, PointEntry
from .formats import stored_format
from .manifest import Manifest
from .point_sums import PointSums
from .result import BerPoint, BerResult


class Summary:
    """Running totals. The same entries give the same result, live or from the disk.

    `links` and `calibrations` hold the latest of each set-up, and `link` the latest of all.
    """

    def __init__(self, manifest: Manifest) -> None:
        self.manifest = manifest
        self.scheme = manifest.settings.build_scheme()
        self.plans = manifest.settings.points()
        self.sums = [PointSums(self.scheme) for _ in self.plans]
        self.link: LinkEntry | None = None
        self.links: dict[int, LinkEntry] = {}
        self.calibrations: dict[int, Calibration] = {}
        self.recorded_rows = 0
        self._faults: Counter[str] = Counter()
        self._notes: dict[str, None] = {}

    def add(self, entry: Entry) -> None:
        if isinstance(entry, LinkEntry):
            self.link = self.links[entry.setup] = entry
            self._notes |= dict.fromkeys(entry.notes)
        elif isinstance(entry, CalibrationEntry):
            self.calibrations[entry.setup] = entry.calibration
        elif isinstance(entry, PointEntry):
            sums = self.sums[entry.point]
            sums.format = stored_format(self.scheme, entry.format)
            sums.added_noise_v = entry.added_noise_v
        elif isinstance(entry, FaultsEntry):
            self._faults.update(entry.counts)
        else:
            self.sums[entry.point].add(entry)
            if entry.samples:
                self.recorded_rows = entry.samples.first_row + sum(entry.samples.rows)

    def points_of(self, setup: int) -> list[int]:
        return [point for point, plan in enumerate(self.plans) if plan.setup == setup]

    def share_done(self, point: int, bits: int = 0, errors: int = 0, seconds: float = 0) -> float:
        """How near a point is to the first of its limits; 1 once it has met one.

        The counts are those of frames that are not yet in an entry.
        """
        settings, sums = self.manifest.settings, self.sums[point]
        if replayed := self.manifest.replay_of:
            return min(sums.frames / (replayed.frames[point] or 1), 1)
        reached = (sums.count.bits + bits, sums.count.errors + errors, sums.seconds + seconds)
        limits = (settings.bits, settings.errors, settings.seconds)
        return min(max(now / limit for now, limit in zip(reached, limits, strict=True) if limit), 1)

    @property
    def is_complete(self) -> bool:
        if (replayed := self.manifest.replay_of) and not replayed.complete:
            return False
        return all(self.share_done(point) == 1 for point in range(len(self.sums)))

    def result(self, folder: Path | None) -> BerResult:
        manifest, settings, scheme = self.manifest, self.manifest.settings, self.scheme
        title = scheme.name
        if isinstance(scheme, Ofdm):
            title += f", prefix {settings.cyclic_prefix}, clipped at {scheme.clip_sigma:g} sigma"
        link = None if "symbol_rate_hz" in settings.sweep else self.link
        points = self._points()
        return BerResult(
            name=manifest.name,
            source=manifest.source,
            scheme=title,
            detector=settings.detector,
            symbol_rate_hz=link.sampling.symbol_rate_hz if link else None,
            seed=settings.seed,
            points=points,
            faults=dict(sorted(self._faults.items())),
            complete=self.is_complete,
            folder=folder,
            noise_added=any(point.added_noise_v for point in points),
            calibrated=bool(self.calibrations),
            swept=tuple(settings.sweep),
            tags=dict(manifest.tags),
            replay_of=manifest.replay_of.name if manifest.replay_of else None,
            notes=tuple(self._notes),
        )

    def _points(self) -> tuple[BerPoint, ...]:
        setups = self.manifest.settings.setups()
        for setup, link in self.links.items():
            setups[setup]["symbol_rate_hz"] = link.sampling.symbol_rate_hz
        return tuple(
            sums.point(plan.ebn0_db, **setups[plan.setup])
            for plan, sums in zip(self.plans, self.sums, strict=True)
            if sums.frames
        )
