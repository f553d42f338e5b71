"""The one check of a folder that a user names, for commands and for Python alike."""

import os
import re
from pathlib import Path

from gomea_bench.errors import InputError

Folder = str | os.PathLike[str]

# One slash is enough, because `Path` reduces "s3://bucket" to "s3:/bucket". One letter is a Windows drive.
_URL = re.compile(r"(?P<scheme>[A-Za-z][A-Za-z0-9+.-]+):[/\\]")


def local_folder(folder: Folder) -> Path:
    """The path of a folder argument, with `~` expanded.

    Args:
        folder: The folder as the user gave it. It need not exist.

    Raises:
        InputError: If it is a URL, which would otherwise become a local folder named after its scheme.
    """
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"a folder is given as a path, not as {folder!r:.60}")
    text = os.fspath(folder)
    if url := _URL.match(text.strip()):
        scheme = url["scheme"]
        fix = "Leave out file://" if scheme.lower() == "file" else "Use a local or mounted folder, and copy it yourself"
        raise InputError(f"{text} is a URL ({scheme}://), and a folder must be a path on this machine. {fix}")
    return Path(text).expanduser()
