"""What can happen to a stopped worker's data folder."""

import shutil


def keep(folder, random):
    """Also notes the folder as it is, for `go_stale`."""
    if not (earlier := folder.with_suffix(".earlier")).exists():
        shutil.copytree(folder, earlier)


def wipe(folder, random):
    shutil.rmtree(folder)


def go_stale(folder, random):
    keep(folder, random)
    shutil.rmtree(folder)
    shutil.copytree(folder.with_suffix(".earlier"), folder)


def corrupt(folder, random):
    """Garble or cut the table files of one RocksDB, its manifest in the next, and so on in turn."""
    patterns = ["*.sst", "MANIFEST-*", "CURRENT", "*"]
    random.shuffle(patterns)
    for number, database in enumerate(sorted(folder.rglob("*.db"))):
        for path in database.glob(patterns[number % len(patterns)]):
            content = bytearray(path.read_bytes())
            at = random.randrange(len(content) + 1)
            content[at : at + 64 if random.random() < 0.7 else None] = random.randbytes(64)
            path.write_bytes(content)


FATES = (keep, wipe, go_stale, corrupt)
