"""Opens RocksDB, as the writer or as a reader that touches nothing."""

import os
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import rocksdict

from prtkq_stream.store.log import sound_lengths

_OPEN_ATTEMPTS = 50
_READ_ONLY = rocksdict.AccessType.read_only(error_if_log_file_exist=False)


def options() -> rocksdict.Options:
    options = rocksdict.Options(raw_mode=True)
    options.create_if_missing(True)
    # Blocks that gain by it come compressed, and the rest are used as they are stored.
    options.set_compression_type(rocksdict.DBCompressionType.none())
    options.set_write_buffer_size(32 * 2**20)
    options.set_max_write_buffer_number(4)
    # A stalled write would hold the GIL, and with it every query.
    options.set_level_zero_slowdown_writes_trigger(200)
    options.set_level_zero_stop_writes_trigger(400)
    # The default would silently drop every commit after a damaged one.
    options.set_wal_recovery_mode(rocksdict.DBRecoveryMode.tolerate_corrupted_tail_records())
    options.set_max_open_files(-1)
    options.set_max_file_opening_threads(1)  # starting threads takes longer than opening
    options.set_skip_stats_update_on_db_open(True)
    options.set_keep_log_file_num(1)
    options.set_max_log_file_size(2**17)
    options.set_stats_dump_period_sec(0)
    options.set_stats_persist_period_sec(0)
    tables = rocksdict.BlockBasedOptions()
    tables.set_block_size(2048)  # so that reading a page reads no other
    tables.set_index_block_restart_interval(16)
    tables.disable_cache()
    options.set_block_based_table_factory(tables)
    return options


def open_writable(folder: Path) -> rocksdict.Rdict:
    if not (folder / "CURRENT").exists() and any(folder.glob("*.sst")):
        raise OSError("Corruption: the file CURRENT is missing")
    if any(map(sound_lengths, folder.glob("*.log"))):
        # A reader finds the lengths that will do, so that a refusal changes nothing.
        rocks, lengths = _open_reader(folder)
        close(rocks)
        for name, length in lengths.items():
            os.truncate(folder / name, length)
    return rocksdict.Rdict(str(folder), options())


def open_frozen(folder: Path) -> rocksdict.Rdict:
    """Open read-only. A writer that flushes meanwhile can hide commits, so then try again."""
    for attempt in range(_OPEN_ATTEMPTS):
        before = _manifests(folder)
        try:
            rocks, _ = _open_reader(folder)
        except Exception:
            if _manifests(folder) == before and attempt >= 2:
                raise
        else:
            if _manifests(folder) == before:
                return rocks
            close(rocks)
        time.sleep(0.01)
    raise OSError("the index changes too fast to be opened read-only; try again")


def close(rocks: rocksdict.Rdict) -> None:
    # Closing flushes, which a read-only or failed database refuses; it is closed all the same.
    with suppress(Exception):
        rocks.close()


def _open_reader(folder: Path) -> tuple[rocksdict.Rdict, dict[str, int]]:
    """Also gives the length at which each log that ends in zeros was read."""
    names = os.listdir(folder)  # noqa: PTH208
    logs = {name: sound_lengths(folder / name) for name in names if name.endswith(".log")}
    longest = {name: lengths[0] for name, lengths in logs.items() if lengths}
    try:
        return _open_through_links(folder, names, longest), longest
    except OSError as error:
        # Commits in a later log would follow the lost ones, so only the last may be torn.
        last = max(logs, default="")
        if "Corruption" not in str(error) or len(logs.get(last, ())) < 2:
            raise
    shorter = longest | {last: logs[last][1]}
    return _open_through_links(folder, names, shorter), shorter


def _open_through_links(
    folder: Path, names: list[str], lengths: Mapping[str, int]
) -> rocksdict.Rdict:
    """rocksdict writes a settings file even to open read-only, so give it a folder of links.

    RocksDB opens every file at once, and has no further use for the links. Without its files of
    options, which would only be overridden, it opens in half the time.
    """
    source = folder.resolve()
    with tempfile.TemporaryDirectory(prefix="prtkq-") as links:
        for name in names:
            if name in lengths:
                Path(links, name).write_bytes((source / name).read_bytes()[: lengths[name]])
            elif name.endswith((".sst", ".log")) or name.startswith(("CURRENT", "MANIFEST-")):
                Path(links, name).symlink_to(source / name)
        try:
            return rocksdict.Rdict(links, options(), access_type=_READ_ONLY)
        except Exception as error:
            raise OSError(str(error).replace(links, str(folder))) from error


def _manifests(folder: Path) -> list[tuple[str, int]]:
    with suppress(FileNotFoundError), os.scandir(folder) as files:
        return sorted((f.name, f.stat().st_size) for f in files if f.name.startswith("MANIFEST-"))
    return []
