"""Files in an object store, reached through `pyarrow.fs`. No other module talks to S3 or GCS.

Files are read and written whole. So a failure of the network can never be mistaken for a damaged file.
"""

import configparser
import contextlib
import errno
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from gomea_bench.errors import InputError, SweepError

SCHEMES = ("s3", "gs")
_CONNECT_SECONDS = 5
_REQUEST_SECONDS = 30  # without any progress
_ATTEMPTS = 3  # by the client itself; a sweep goes on trying after them
_REGION_OF_OWN_SERVERS = "us-east-1"
_NO_BUCKET = re.compile(r"NO_SUCH_BUCKET|NoSuchBucket|bucket does not exist", re.IGNORECASE)
_DENIED = re.compile(
    r"ACCESS_?DENIED|INVALID_?ACCESS_?KEY|SIGNATURE_?DOES_?NOT_?MATCH|EXPIRED_?TOKEN|PERMISSION_DENIED|UNAUTHENTICATED"
    r"|HTTP status 40[13]",
    re.IGNORECASE,
)
_SECRET_VARIABLES = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
_CREDENTIALS = {
    "s3": "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE and ~/.aws",
    "gs": "GOOGLE_APPLICATION_CREDENTIALS, or `gcloud auth application-default login`",
}


class StoreRefused(InputError):
    """The object store answered, and said no."""


class StoreUnreachable(SweepError):
    """The object store gave no usable answer. That may pass."""


STORE_ERRORS = (StoreRefused, StoreUnreachable)


class FileFacts(NamedTuple):
    """What a listing says about a file."""

    size: int
    modified: float  # a POSIX time, by the clock of the store


@dataclass(frozen=True, order=True)
class UrlPath:
    """A file or folder in a bucket. Its methods mean what they mean for a `pathlib.Path`."""

    scheme: str
    path: PurePosixPath  # starts with the bucket

    def __str__(self) -> str:
        return f"{self.scheme}://{self.path}"

    def __truediv__(self, name: str) -> "UrlPath":
        return replace(self, path=self.path / name)

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def stem(self) -> str:
        return self.path.stem

    @property
    def parent(self) -> "UrlPath":
        return replace(self, path=self.path.parent)

    def resolve(self) -> "UrlPath":
        return self

    def is_file(self) -> bool:
        with self._request("read") as store:
            return store.get_file_info(str(self.path)).is_file

    def read_bytes(self) -> bytes:
        with self._request("read") as store, store.open_input_file(str(self.path)) as file:
            return file.read()

    def read_text(self, encoding: str = "utf-8") -> str:
        return self.read_bytes().decode(encoding)

    def write_bytes(self, data: bytes) -> None:
        """Readers see the old content or all of the new."""
        with self._request("write") as store, store.open_output_stream(str(self.path), compression=None) as file:
            file.write(data)

    def unlink(self, missing_ok: bool = False) -> None:
        try:
            with self._request("delete") as store:
                store.delete_file(str(self.path))
        except FileNotFoundError:
            if not missing_ok:
                raise

    def list_files(self, recursive: bool = False) -> dict[str, FileFacts]:
        """The files in this folder, by their path from it. A folder that does not exist has none."""
        from pyarrow.fs import FileSelector

        with self._request("list") as store:
            found = store.get_file_info(FileSelector(str(self.path), allow_not_found=True, recursive=recursive))
        return {
            each.path.removeprefix(f"{self.path}/"): FileFacts(size=each.size, modified=(each.mtime_ns or 0) / 1e9)
            for each in found
            if each.is_file
        }

    def check_bucket(self) -> None:
        """Raise `StoreRefused` if the bucket is missing. Some servers would make it at the first write."""
        from pyarrow.fs import FileType

        try:
            with self._request("reach") as store:
                is_missing = store.get_file_info(self.path.parts[0]).type == FileType.NotFound
        except StoreRefused as error:
            if _NO_BUCKET.search(str(error)):
                raise
            return  # credentials may be good for one folder only, and then cannot ask about the bucket
        if is_missing:
            raise self._no_bucket()

    def _no_bucket(self) -> StoreRefused:
        return StoreRefused(f"{self}: the bucket does not exist; create {self.path.parts[0]}, or check its name")

    @contextlib.contextmanager
    def _request(self, action: str) -> Iterator[Any]:
        """Gives the file system, and turns its errors into ours."""
        try:
            yield connect(self.scheme, self.path.parts[0])
        except OSError as error:
            cause = _without_secrets(str(error))
            # Arrow's message repeats the file's name, which may hold any word.
            words = re.sub(r"(key|bucket|exist) '[^']*'", "", cause)
            if _NO_BUCKET.search(words):
                raise self._no_bucket() from None
            if isinstance(error, FileNotFoundError) and action in ("read", "delete"):
                raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(self)) from None
            if isinstance(error, PermissionError) or _DENIED.search(words):
                raise StoreRefused(
                    f"cannot {action} {self}: access is denied ({cause}). "
                    f"Check the bucket's permissions, and the credentials: {_CREDENTIALS[self.scheme]}"
                ) from None
            raise StoreUnreachable(
                f"cannot {action} {self}: the store does not answer ({cause}). Check the network and the endpoint"
            ) from None


def _without_secrets(text: str) -> str:
    for name in _SECRET_VARIABLES:
        if secret := os.environ.get(name):
            text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", f"${name}", text)
    return re.sub(r"://[^/@\s]*@", "://", text).strip()[:300]


def connect(scheme: str, bucket: str) -> Any:
    """The `pyarrow.fs` file system of a bucket. The client finds its credentials by itself."""
    settings = tuple(sorted(item for item in os.environ.items() if item[0].startswith(("AWS_", "GOOGLE_", "STORAGE_"))))
    return _connect(scheme, bucket, settings)


@cache
def _connect(scheme: str, bucket: str, settings: tuple[tuple[str, str], ...]) -> Any:
    """`settings` is only a key of the cache, so that a notebook can correct its environment."""
    from pyarrow import fs

    try:
        if scheme == "gs":
            return fs.GcsFileSystem(**gcs_options())
        options = s3_options()
        options["region"] = options["region"] or fs.resolve_s3_region(bucket)
        return fs.S3FileSystem(**options, retry_strategy=fs.AwsStandardS3RetryStrategy(max_attempts=_ATTEMPTS))
    except ImportError:
        raise InputError(f"this build of pyarrow cannot use {scheme}:// URLs; install pyarrow with pip") from None


def s3_options() -> dict[str, Any]:
    """The endpoint and the region, from where the AWS command line takes them."""
    profile = _aws_profile()
    endpoint = _variable("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL") or profile.get("endpoint_url")
    region = _variable("AWS_REGION", "AWS_DEFAULT_REGION") or profile.get("region")
    return {
        "endpoint_override": endpoint,
        "region": region or (_REGION_OF_OWN_SERVERS if endpoint else None),
        "connect_timeout": _CONNECT_SECONDS,
        "request_timeout": _REQUEST_SECONDS,
        "background_writes": False,
        "allow_delayed_open": True,  # a small file then takes one request, and not three
    }


def gcs_options() -> dict[str, Any]:
    """An emulator, if STORAGE_EMULATOR_HOST names one, gets no credentials."""
    from datetime import timedelta

    options: dict[str, Any] = {"retry_time_limit": timedelta(seconds=_CONNECT_SECONDS)}
    if emulator := _variable("STORAGE_EMULATOR_HOST"):
        scheme, _, host = emulator.rpartition("://")
        options |= {"anonymous": True, "scheme": scheme or "http", "endpoint_override": host.rstrip("/")}
    return options


def _variable(*names: str) -> str | None:
    return next(filter(None, map(os.environ.get, names)), None)


def _aws_profile() -> dict[str, str]:
    path = Path(_variable("AWS_CONFIG_FILE") or "~/.aws/config").expanduser()
    name = _variable("AWS_PROFILE") or "default"
    parser = configparser.RawConfigParser(strict=False)
    try:
        parser.read(path, encoding="utf-8")
    except (configparser.Error, UnicodeError):
        # The parser's own message would quote the line, which may hold a key.
        raise InputError(f"{path} cannot be read as an AWS configuration; correct it") from None
    sections = [section for section in (f"profile {name}", name) if parser.has_section(section)]
    return dict(parser[sections[0]]) if sections else {}
