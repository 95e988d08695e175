"""Recordings that are spread over several files."""

import glob
import os
import re
from pathlib import Path

from lagnet.reading.decoding import existing, library_errors, suffix
from lagnet.reading.files.hdf5_links import sources, walk
from lagnet.reading.files.plugin_readers import reader_of, readers_of
from lagnet.registry import readers

# Recordings that are whole folders.
_FOLDERS = (".ds", ".mff", ".mefd")
# For the ending of a file that cannot be read alone, the endings that its header may have.
_HEADERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".dat": (".vhdr", ".lay", ".dap", ".hea", ".cfg"),
    ".fdt": (".set",),
    ".data": (".head",),
}
# The text headers that name their other files.
_NAMING = (".vhdr", ".ahdr", ".lay", ".hea", ".cfg")
_NAMED = re.compile(rb"^\s*(?:Data|Marker)?File\s*=(.*)", re.MULTILINE | re.IGNORECASE)
# The second line of a COMTRADE header counts its analog and status channels.
_COMTRADE = re.compile(rb"[^\n]*\n\s*\d+\s*,\s*\d+A\s*,\s*\d+D", re.IGNORECASE)


def is_recording_folder(path: Path) -> bool:
    return os.path.isdir(path) and (suffix(path) in _FOLDERS or bool(readers_of(path)))  # noqa: PTH112


def main_file(path: str | Path) -> Path:
    """The file or folder to open for `path`: its header, if it has one. Refuses a path that cannot be read."""
    path = Path(path).expanduser()
    if is_recording_folder(path):
        return path
    file = existing(path)
    if reader_of(file):
        return file
    endings = _HEADERS.get(file.suffix.lower(), ())
    for header in (beside(file, ending) for ending in endings):
        if header.is_file() and (suffix(header) not in _NAMING or file in _named_files(header)):
            return header
    # WFDB's signal files need not share their header's name.
    others = sorted(filter(Path.is_file, file.parent.glob("*.hea"))) if ".hea" in endings else []
    return next((header for header in others if file in _named_files(header)), file)


def beside(file: Path, ending: str) -> Path:
    """Recorders often write their endings in capitals."""
    cases = (str.upper, str.lower) if file.suffix.isupper() else (str.lower, str.upper)
    names = [file.with_suffix(case(ending)) for case in cases]
    return next(filter(Path.is_file, names), names[0])


def source_files(path: str | Path) -> list[Path]:
    """Every file whose change may change what is read from `path`."""
    main = main_file(path)
    files = {main}
    if reader := reader_of(main):
        files |= {*readers.companions(reader.cls, main), *main.rglob("*")}
    elif main.is_dir() or suffix(main) == ".hdr":
        files |= set((main if main.is_dir() else main.parent).rglob("*"))
    elif suffix(main) == ".hea":  # it names either signal files, or the headers of segments
        named = list(filter(Path.is_file, _named_files(main)))
        files |= {*named, *(part for each in named if suffix(each) == ".hea" for part in _named_files(each))}
    elif suffix(main) in _NAMING:
        files |= {*_named_files(main), *map(main.with_suffix, (".eeg", ".vmrk", ".dat"))}
    elif suffix(main) in (".set", ".head", ".dap", ".rs3", ".cdt", ".dpa", ".dpo", ".cef", ".eeg"):
        files |= set(main.parent.glob(f"{glob.escape(main.name.partition('.')[0])}.*"))
    elif suffix(main) == ".fif":  # a long recording goes on in name-1.fif
        files |= set(main.parent.glob(f"{glob.escape(main.stem)}-[0-9]*.fif"))
    elif main.is_file() and _is_hdf5(main):
        import h5py

        with library_errors(main, "an HDF5 file"), h5py.File(main, "r") as file:
            files |= {source for _, item in walk(file, []) for source in sources(item)}
    return sorted(file for file in files if file.is_file())


def _is_hdf5(file: Path) -> bool:
    """Without h5py, which is slow to import. The mark stands first, or after a block of 512 bytes times 2ⁿ."""
    with file.open("rb") as stream:
        for offset in (0, *(1 << power for power in range(9, file.stat().st_size.bit_length()))):
            stream.seek(offset)
            if stream.read(8) == b"\x89HDF\r\n\x1a\n":
                return True
    return False


def _named_files(header: Path) -> list[Path]:
    with library_errors(header, "a header"):
        text = header.read_bytes()
    if suffix(header) == ".cfg":
        return [beside(header, ".dat")] if _COMTRADE.match(text) else []
    if suffix(header) == ".hea":
        record, *names = re.findall(rb"(?m)^[ \t]*([^#\s]+)", text) or [b""]
        names = [name + b".hea" * (b"/" in record) for name in names]
    else:
        names = _NAMED.findall(text)
    texts = {name.strip().decode(encoding, "replace") for name in names for encoding in ("utf-8", "latin-1")}
    return [header.parent / re.split(r"[/\\]", each)[-1] for each in texts]
