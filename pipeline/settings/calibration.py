"""The detection settings as `calibrate` takes them: before any threshold is known."""

from msgspec.structs import asdict

from pipeline.settings.profiles import DetectionSettings

UNREACHABLE = 1e30


class CalibrationSettings(DetectionSettings, frozen=True, kw_only=True):
    """Unlike its base, it lets the paper's detector be chosen without a threshold."""

    def __post_init__(self) -> None:
        self.never_alarming()

    def never_alarming(self) -> DetectionSettings:
        """The same detectors, with thresholds that they cannot reach."""
        profiles = tuple(table | {"threshold": UNREACHABLE} for table in self.profiles)
        fields = asdict(self)
        fields.update(threshold=UNREACHABLE, profiles=profiles)
        return DetectionSettings(**fields)
