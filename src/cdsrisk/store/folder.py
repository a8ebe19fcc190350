"""A folder on disk or on object storage."""

import errno
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import fsspec
from fsspec.implementations.local import LocalFileSystem

from cdsrisk.errors import SettingsError

_FILES_AT_ONCE = 32


@dataclass(frozen=True)
class Folder:
    """Names are relative, with forward slashes."""

    filesystem: Any
    root: str

    @property
    def is_local(self) -> bool:
        return isinstance(self.filesystem, LocalFileSystem)

    def path(self, name: str) -> str:
        return f"{self.root}/{name}".rstrip("/")

    def exists(self, name: str) -> bool:
        """fsspec's own `exists` would answer no to an I/O error or a signal."""
        try:
            self.filesystem.info(self.path(name))
        except (FileNotFoundError, NotADirectoryError):
            return False
        return True

    def names(self, folder: str = "") -> list[str]:
        """What lies directly in a subfolder, sorted; nothing if it does not exist."""
        try:
            if self.is_local:
                return sorted(os.listdir(self.path(folder)))  # noqa: PTH208  (a table has thousands of files)
            paths = self.filesystem.ls(self.path(folder), detail=False)
        except FileNotFoundError:
            return []
        return sorted(path.rstrip("/").rpartition("/")[2] for path in paths)

    def open(self, name: str) -> IO[bytes]:
        stream: IO[bytes] = self.filesystem.open(self.path(name), "rb")
        return stream

    def read(self, name: str) -> bytes:
        content: bytes = self.filesystem.cat_file(self.path(name))
        return content

    def read_many(self, names: Sequence[str]) -> Iterator[bytes]:
        """In order. Object storage fetches several at once."""
        for start in range(0, len(names), _FILES_AT_ONCE):
            paths = [self.path(name) for name in names[start : start + _FILES_AT_ONCE]]
            for content in self.filesystem.cat_ranges(paths, None, None):
                if isinstance(content, Exception):
                    raise content
                yield content

    def stage(self, name: str, content: bytes) -> None:
        """Write durably, under a name that every Parquet reader skips."""
        path = self.path(staged_name(name))
        if not self.is_local:
            self.filesystem.pipe_file(path, content)
            return
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        with Path(path).open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())

    def reveal(self, name: str) -> None:
        """Give a staged file its name in one step, replacing the file that has it."""
        staged, final = self.path(staged_name(name)), self.path(name)
        if self.is_local:
            Path(staged).replace(final)
        else:
            self.filesystem.cp_file(staged, final)
            self.filesystem.rm_file(staged)

    def sync(self, names: Iterable[str]) -> None:
        """Make what was done to these names outlast a power cut, in their folders and in those above."""
        if not self.is_local or os.name == "nt":
            return
        root = Path(self.root)
        for folder in sorted(
            {root / above for name in names for above in Path(name).parents} | {root.parent}
        ):
            _sync_folder(folder)

    def write(self, name: str, content: bytes) -> None:
        try:
            self.stage(name, content)
            self.reveal(name)
        except BaseException:
            self.remove(staged_name(name))
            raise
        self.sync([name])

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError):
            self.filesystem.rm_file(self.path(name))

    def remove_tree(self, folder: str) -> None:
        if not self.exists(folder):
            return
        if self.is_local:
            shutil.rmtree(self.path(folder))
        else:
            self.filesystem.rm(self.path(folder), recursive=True)


def _sync_folder(folder: Path) -> None:
    # The folder above ours may be closed to us.
    with suppress(FileNotFoundError, PermissionError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            # Some network file systems cannot sync a folder.
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                raise
        finally:
            os.close(descriptor)


def staged_name(name: str) -> str:
    folder, slash, file = name.rpartition("/")
    return f"{folder}{slash}.{file}.tmp"


def open_folder(location: str, workspace: Path, endpoint_url: str | None = None) -> Folder:
    """A path relative to the workspace, or an `s3://` URL."""
    if not location.startswith("s3://"):
        return Folder(LocalFileSystem(), (workspace / Path(location).expanduser()).as_posix())
    try:
        # Other processes write here too, so a remembered listing would be wrong.
        filesystem = fsspec.filesystem(
            "s3", endpoint_url=endpoint_url, use_listings_cache=False, skip_instance_cache=True
        )
    except ImportError:
        raise SettingsError(f"{location} needs the s3 extra. Install cdsrisk with `[s3]`.") from None
    return Folder(filesystem, location.removeprefix("s3://").rstrip("/"))
