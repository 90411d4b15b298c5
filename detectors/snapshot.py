"""The envelope of all stored state: a kind, a format version, a body and a checksum.

The envelope itself never changes, so that any release can tell a damaged snapshot from a newer one.
"""

import struct
import zlib

_HEADER = struct.Struct("<4sH")
_CHECKSUM = struct.Struct("<I")


class SnapshotError(ValueError):
    """A snapshot cannot be used."""


class CorruptSnapshot(SnapshotError):
    """The bytes are not what was written."""


class NewerSnapshot(SnapshotError):
    """A later release wrote the snapshot."""


class IncompatibleSnapshot(SnapshotError):
    """The snapshot is sound, but of another kind of detector or of settings that shape the state."""


def seal(kind: bytes, version: int, body: bytes) -> bytes:
    """Wrap a body. `kind` is four bytes."""
    content = _HEADER.pack(kind, version) + body
    return content + _CHECKSUM.pack(zlib.crc32(content))


def unseal(kind: bytes, newest_version: int, snapshot: bytes) -> tuple[int, memoryview]:
    """Check a snapshot, and return its format version and its body."""
    if len(snapshot) < _HEADER.size + _CHECKSUM.size:
        raise CorruptSnapshot(f"the snapshot is cut short at {len(snapshot)} bytes")
    content = memoryview(snapshot)[: -_CHECKSUM.size]
    if (zlib.crc32(content),) != _CHECKSUM.unpack_from(snapshot, len(content)):
        raise CorruptSnapshot("the snapshot does not match its checksum")
    found_kind, version = _HEADER.unpack_from(content)
    if found_kind != kind:
        raise IncompatibleSnapshot(f"the snapshot is of kind {found_kind!r}, not {kind!r}")
    if version > newest_version:
        raise NewerSnapshot(
            f"the snapshot has format {version}, and this release reads up to {newest_version}"
        )
    return version, content[_HEADER.size :]
