"""The formats that lagnet reads. To add one, write its reader in a file of its own, and give it a row here."""

import os
from typing import Any

from lagnet.errors import require
from lagnet.reading.decoding import open_bytes
from lagnet.reading.formats.biosignals import read_eeglab, read_fif, read_nicolet, through_mne
from lagnet.reading.formats.companions import FOLDERS, main_file
from lagnet.reading.formats.edf import read_edf
from lagnet.reading.formats.format import Format, refused
from lagnet.reading.formats.frames import read_parquet
from lagnet.reading.formats.hdf5 import read_hdf5
from lagnet.reading.formats.matlab import read_mat
from lagnet.reading.formats.netcdf import read_netcdf
from lagnet.reading.formats.npy import read_npy, read_npz
from lagnet.reading.formats.objects import object_tables
from lagnet.reading.formats.text import read_sheet, read_text
from lagnet.reading.options import ReadOptions
from lagnet.reading.table import Table

# The row that fits a file best reads it, and of equals the first. So what no other row fits is text.
FORMATS = (
    Format(read_text),
    Format(read_sheet, ".xlsx .xlsm", several=True),
    Format(read_npy, ".npy", rb"\x93NUMPY"),
    Format(read_npz, ".npz", several=True),
    Format(read_mat, ".mat", rb"MATLAB 5\.0", several=True),
    Format(read_hdf5, ".h5 .hdf5 .hdf .nwb .nc4", rb"\x89HDF|MATLAB 7\.3", several=True),
    Format(read_netcdf, ".nc .cdf", rb"CDF[\x01\x02\x05]", several=True),
    Format(read_parquet, ".parquet .pq", rb"PAR1"),
    Format(read_edf, ".edf .bdf .gdf"),
    Format(read_fif, ".fif"),
    Format(read_eeglab, ".set", rb"MATLAB|\x89HDF"),
    Format(read_nicolet, ".head"),
    Format(through_mne("read_raw_brainvision"), ".vhdr .ahdr", rb"(\xef\xbb\xbf)?Brain ?Vision [\w -]+ Header File"),
    Format(through_mne("read_raw_snirf"), ".snirf", rb"\x89HDF"),
    Format(through_mne("read_raw_curry"), ".cdt .dpa .dpo .cef .dap .rs3"),
    Format(through_mne("read_raw_nsx"), ".ns1 .ns2 .ns3 .ns4 .ns5 .ns6"),
    Format(through_mne("read_raw_egi"), ".egi .mff", rb"\0\0\0[\x02-\x07]\x07"),
    Format(through_mne("read_raw_eyelink"), mark=rb"\*\* CONVERTED FROM"),
    Format(through_mne("read_raw_boxy"), mark=rb"BOXY\.EXE"),
    Format(through_mne("read_raw_bci2k"), mark=rb"BCI2000V=|HeaderLen="),
    Format(through_mne("read_raw_hitachi"), mark=rb"Header,*\s+File Version,"),
    Format(through_mne(), f".bin .cnt .con .eeg .hdr .lay .nedf .nxe .sqd {FOLDERS}"),
    Format(refused("It is one part of a recording: give the header that names it"), ".vmrk .amrk .fdt"),
    Format(refused("It is a header, and holds no samples. Export the recording as EDF"), ".hea .meta .oebin"),
    Format(refused("Save it as xlsx or CSV"), ".xls .ods"),
    Format(refused("Unpack it first"), ".zip"),
    Format(refused("Load it with pandas and pass the DataFrame"), ".json"),
    Format(refused("Unpickling can run code, so save it as .npy or Parquet"), ".pkl .pickle"),
)
# Enough for the longest mark.
_START_BYTES = 256


def read_tables(data: Any, options: ReadOptions) -> list[Table]:
    if not isinstance(data, str | os.PathLike):
        return object_tables(data, options)
    path, start = main_file(os.fspath(data)), b""
    if path.is_file():
        with open_bytes(path) as stream:
            start = stream.read(_START_BYTES)
    best = max(FORMATS, key=lambda row: row.fit(path, start))
    require(
        best.several or options.array is None,
        f"data.array chooses among the arrays or sheets of a file, but {path.name} has one.",
    )
    return best.read(path, options)
