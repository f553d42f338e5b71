"""The one check of a folder that a user names, for commands and for Python alike."""

import os
import re
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

from gomea_bench.errors import InputError
from gomea_bench.results.urls import SCHEMES, UrlPath

Folder = str | os.PathLike[str] | UrlPath  # as a user gives it
Location = Path | UrlPath  # a file or a folder, on this machine or in a bucket

# One slash is enough, because `Path` reduces "s3://bucket" to "s3:/bucket". One letter is a Windows drive.
_URL = re.compile(r"(?P<scheme>[A-Za-z][A-Za-z0-9+.-]+):[/\\]+(?P<rest>.*)", re.DOTALL)
_BUCKET = re.compile(r"[A-Za-z0-9][\w.-]*")


def locate(folder: Folder) -> Location:
    """The place that a folder argument means. Nothing is read, and no connection is made.

    Args:
        folder: A path, or an s3://, gs:// or file:// URL. It need not exist.

    Raises:
        InputError: If it is another kind of URL, or holds credentials or options.
    """
    if isinstance(folder, UrlPath):
        return folder
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"a folder is given as a path or a URL, not as {folder!r:.60}")
    text = os.fspath(folder)
    url = _URL.match(text.strip())
    if url is None:
        return Path(text).expanduser()
    # These messages do not repeat the URL, since it may hold a password.
    scheme = url["scheme"].lower()
    if scheme == "file":
        return _of_file_url(text.strip())
    if scheme not in SCHEMES:
        raise InputError(f"the folder is a URL of an unknown kind, {scheme}://; give a path, s3://, gs:// or file://")
    path = PurePosixPath(url["rest"].replace("\\", "/"))
    if not path.parts or not _BUCKET.fullmatch(path.parts[0]) or "?" in url["rest"] or ".." in path.parts:
        raise InputError(
            f"write the URL as {scheme}://BUCKET/FOLDER. Credentials and the endpoint do not go in it, "
            "but in the usual environment variables or files"
        )
    return UrlPath(scheme, path)


def local_folder(folder: Folder) -> Path:
    """Like `locate`, for what can only be on this machine."""
    location = locate(folder)
    if isinstance(location, UrlPath):
        raise InputError(f"{location} is a URL, and this must be a path on this machine; use a local folder")
    return location


def is_one_folder(folders: object) -> bool:
    """Whether an argument is one folder, and not a list of them."""
    return isinstance(folders, str | os.PathLike | UrlPath)


def _of_file_url(url: str) -> Path:
    from urllib.request import url2pathname  # slow to import

    parts = urlsplit(url.replace("?", "%3F").replace("#", "%23"))
    if parts.netloc not in ("", "localhost"):
        raise InputError("a file URL has three slashes and then the whole path, like file:///data/results")
    return Path(url2pathname(parts.path))
