"""Settings for JSON that is in none of the known formats."""

from typing import Annotated

from msgspec import Meta, Struct


class PayloadOptions(Struct, frozen=True, kw_only=True):
    """Paths are field names joined by dots, such as `meta.device.id`; a number picks an array's entry."""

    sensor_path: Annotated[
        str | None, Meta(description="Where JSON payloads hold the sensor's id, such as meta.device.id.")
    ] = None
    time_path: Annotated[str | None, Meta(description="Where JSON payloads hold the reading's time.")] = None
    values_path: Annotated[
        str | None, Meta(description="Where JSON payloads hold the values: an object, an array or a number.")
    ] = None
    readings_path: Annotated[
        str | None, Meta(description="Where JSON payloads hold an array of readings.")
    ] = None
