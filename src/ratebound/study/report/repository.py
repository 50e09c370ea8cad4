"""Where a reader of the report can clone the code."""

import re
import subprocess
from pathlib import Path

# https://user:password@host/path, ssh://user@host:22/path, or user@host:path
_WEB = re.compile(r"(https?://)(?:[^/]*@)?([\w.:-]+/[\w./~-]+)")
_SSH = re.compile(r"(?:ssh://)?[\w.-]+@([\w.-]+)(?::\d+/|[:/])([\w./~-]+)")


def repository_address(checkout: Path) -> str | None:
    """That of the remote `origin`, without a user or password. None if it is a local folder."""
    command = ["git", "config", "--file", f"{checkout}/.git/config", "remote.origin.url"]
    try:
        remote = subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None
    if web := _WEB.fullmatch(remote):
        return web[1] + web[2]
    return f"https://{ssh[1]}/{ssh[2]}" if (ssh := _SSH.fullmatch(remote)) else None
