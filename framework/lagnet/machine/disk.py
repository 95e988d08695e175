"""Whether a folder can take what is about to be written, asked without writing anything."""

import os
import shutil
from pathlib import Path

from lagnet.errors import LagnetError, require


def check_writable(folder: Path) -> None:
    """`folder` need not exist yet."""
    nearest = _nearest_existing(folder)
    require(nearest.is_dir(), f"Cannot write to {folder}: {nearest} is not a folder.")
    require(os.access(nearest, os.W_OK | os.X_OK), f"Cannot write to {folder}: {nearest} is read-only.")


def check_space(folder: Path, size: float, what: str, advice: str) -> None:
    """Refuse `size` bytes where the disk of `folder` has fewer free."""
    try:
        usage = shutil.disk_usage(_nearest_existing(folder))
    except OSError as error:
        raise LagnetError(f"Cannot write to {folder}: {error.strerror}.") from error
    # Some network file systems report no size at all.
    require(
        size <= usage.free or not usage.total,
        f"{what} would need {_readable(size)} of disk, but {folder} has {_readable(usage.free)} free. {advice}.",
    )


def _nearest_existing(path: Path) -> Path:
    whole = path.absolute()
    return next((each for each in (whole, *whole.parents) if os.path.lexists(each)), whole)


def _readable(size: float) -> str:
    return f"{size / 2**30:,.1f} GB" if size >= 2**30 else f"{size / 2**20:,.1f} MB"
