"""A bucket in a local folder, which can fail on demand. It needs no network, and no S3 or GCS client."""

import os
import time
import uuid
from contextlib import contextmanager

import pyarrow as pa
from pyarrow import fs

from gomea_bench.results import urls
from gomea_bench.results.folders import locate
from gomea_bench.results.writing import holding, spool

LEASE_SECONDS = 0.6


class FakeBucket:
    """Has the four methods of a `pyarrow.fs` file system that the package uses.

    `before` is called with the kind and the path of each request, and may raise. `clock_offset` sets the store's clock.
    """

    def __init__(self, root, monkeypatch):
        self.root = root / "store"
        (self.root / "bucket").mkdir(parents=True)
        self.url = locate(f"s3://bucket/{uuid.uuid4().hex}")
        self.folder = self.root / self.url.path
        self.before = lambda kind, path: None
        self.clock_offset = 0
        self.requests = 0
        self.cache = root / "cache"
        self._files = fs.SubTreeFileSystem(str(self.root), fs.LocalFileSystem())
        monkeypatch.setattr(urls, "connect", lambda scheme, bucket: self)
        monkeypatch.setattr(spool, "cache_folder", lambda: self.cache)
        monkeypatch.setattr(spool, "_RETRY_SECONDS", 0.02)
        monkeypatch.setenv(holding.SECONDS_VARIABLE, str(LEASE_SECONDS))

    def fail(self, message="AWS Error NETWORK_CONNECTION", when=lambda kind, path: True):
        def before(kind, path):
            if when(kind, path):
                raise OSError(message)

        self.before = before

    def mend(self):
        self.before = lambda kind, path: None

    def spooled(self):
        return list(self.cache.rglob("part-*"))

    def _note(self, kind, path):
        self.requests += 1
        self.before(kind, path)

    def get_file_info(self, what):
        self._note("list", getattr(what, "base_dir", what))
        return self._files.get_file_info(what)

    def open_input_file(self, path):
        self._note("read", path)
        return pa.BufferReader((self.root / path).read_bytes())

    @contextmanager
    def open_output_stream(self, path, compression):
        draft = self.root / uuid.uuid4().hex
        with draft.open("wb") as file:
            yield file
        self._note("write", path)
        os.utime(draft, (time.time() + self.clock_offset,) * 2)
        (self.root / path).parent.mkdir(parents=True, exist_ok=True)
        draft.replace(self.root / path)

    def delete_file(self, path):
        self._note("delete", path)
        (self.root / path).unlink()
