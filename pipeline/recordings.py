"""The files of a command, read as its detection settings ask."""

from collections.abc import Generator, Sequence
from contextlib import closing

from msgspec.structs import replace

from connectors.files.options import FileOptions
from connectors.files.reader import read_file
from connectors.files.selection import Selection
from connectors.files.sensors import default_ids
from connectors.files.source import check_readable, display_name
from connectors.limits import Limits
from connectors.payloads.options import PayloadOptions
from connectors.readings import Readings
from pipeline.settings.profiles import DetectionSettings


def read_recordings(
    paths: Sequence[str], options: FileOptions, payloads: PayloadOptions, limits: Limits, selection: Selection
) -> Generator[tuple[str, Readings], None, None]:
    """Each file's name with its readings, a batch at a time. A missing file is an error at once."""
    for path in paths:
        check_readable(path)
    sensors = default_ids(paths)

    def batches() -> Generator[tuple[str, Readings], None, None]:
        for path, sensor in zip(paths, sensors, strict=True):
            with closing(
                read_file(path, options, payloads, limits, selection, default_sensor=sensor)
            ) as file:
                for readings in file:
                    yield display_name(path), readings

    return batches()


def divide_selection(detection: DetectionSettings) -> tuple[Selection, DetectionSettings]:
    """What the reader should take from files, and the settings for the fleet that is fed from it.

    The reader takes whatever any profile may want, and the fleet narrows that sensor by sensor. Only the
    reader knows columns by position, so a choice that holds one is left wholly to it.
    """
    profiles = [profile for _, profile in detection.rules()]
    ignore = tuple(name for name in detection.ignore if all(name in each.ignore for each in profiles))
    counters = tuple(name for each in profiles for name in each.counters if each.takes(name))
    if any(entry.isdigit() for entry in detection.channels):
        return Selection(detection.channels, (), ignore), replace(detection, channels=())
    also = tuple(name for each in profiles for name in each.channels or ("*",))
    return Selection(detection.channels, also + counters, ignore), detection
