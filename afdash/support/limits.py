"""The largest input that afdash accepts. Anything beyond is refused before the work starts."""

MAX_UPLOAD_BYTES = 2 * 1024**3
MAX_UNPACKED_BYTES = 4 * 1024**3
MAX_FILES = 2000  # in one upload or one ZIP
MAX_LEADS = 1024
MAX_VALUES = 400_000_000  # leads x samples held at once; ten minutes of 256 leads at 2048 Hz are 315 million
# EDF, BDF, WFDB and ISHNE files are read by blocks, so they may have more values than the memory holds.
MAX_VALUES_IN_MEMORY = 200_000_000  # 800 MB; more go into a temporary file
MAX_VALUES_ON_DISK = 3_000_000_000  # a file of 4 GB with 12-bit samples; 14 days of 3 leads at 250 Hz are 907 million
MAX_VALUES_PER_BYTE = 8  # beyond `MAX_VALUES`, so that a small file with huge gaps cannot fill the disk
MIN_FS_HZ = 1.0
MAX_FS_HZ = 100_000.0
MAX_MESH_NODES = 10_000
MAX_SELECTION_VALUES = 16_000_000  # leads x samples that the dashboard analyses at once
MAX_SELECTION_S = 600.0
