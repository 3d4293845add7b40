"""One small recording and one small mesh, saved in every format, by other libraries wherever one can."""

import base64
import lzma
import struct
import zipfile
import zlib

import edfio
import hdf5storage
import numpy as np
import openpyxl
import scipy.io
import trimesh
import wfdb
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.uid import ExplicitVRLittleEndian

from afdash.io.recordings.native import write_recording
from afdash.recording import Recording
from testkit.devices import DEVICE_WRITERS, PAIR_WRITERS
from tests.io import text_exports

FS_HZ = 250
NAMES = ("I", "II", "V1")
SIGNALS_MV = np.random.default_rng(0).integers(-900, 900, (3, 500)) / 1000
TIMES_S = np.arange(500) / FS_HZ
PRIVATE = ("Zyxwvut", "Qponmlk", "MRN99887766", "1931")


def table_text(header="time_s,I,II,V1", first=None, values=SIGNALS_MV, delimiter=",", decimal="."):
    """`first` is the first column as text, or False for none."""
    first = [f"{time:.3f}" for time in TIMES_S] if first is None else first
    rows = [[f"{value:.3f}" for value in sample] for sample in values.T]
    rows = [[str(cell), *row] for cell, row in zip(first, rows, strict=True)] if first is not False else rows
    body = "".join(delimiter.join(row).replace(".", decimal) + "\n" for row in rows)
    return (header + "\n" if header else "") + body


def save(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def write_csv(folder):
    return save(folder / "r.csv", table_text("time_s,I (mV),II (mV),V1 (mV)"))


def write_xlsx(folder, sheets=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    rows = [["time (s)", *(f"{name} [mV]" for name in NAMES)], *np.vstack([TIMES_S, SIGNALS_MV]).T.tolist()]
    for title, content in (sheets or {"ECG": rows}).items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
    book.save(folder / "r.xlsx")
    return folder / "r.xlsx"


def write_wfdb(folder, fmt="16", gain=1000):
    wfdb.wrsamp(
        "r",
        FS_HZ,
        ["mV"] * 3,
        list(NAMES),
        d_signal=np.rint(SIGNALS_MV.T * gain).astype(int) + 7,
        fmt=[fmt] * 3,
        adc_gain=[gain] * 3,
        baseline=[7] * 3,
        write_dir=str(folder),
    )
    return folder / "r.hea"


def write_wfdb_mat(folder):
    scipy.io.savemat(folder / "r.mat", {"val": np.rint(SIGNALS_MV * 1000).astype(np.int16)}, format="4")
    return save(folder / "r.hea", "r 3 250 500\n" + "".join(f"r.mat 16+24 1000/mV 16 0 0 0 0 {n}\n" for n in NAMES))


def write_edf(folder, bdf=False, extra=(), record_s=1):
    signal, container, name = (edfio.BdfSignal, edfio.Bdf, "r.bdf") if bdf else (edfio.EdfSignal, edfio.Edf, "r.edf")
    signals = [
        signal(lead * 1000, FS_HZ, label=label, physical_dimension="uV", physical_range=(-1000, 1500))
        for label, lead in zip(NAMES, SIGNALS_MV, strict=True)
    ]
    container(
        [*signals, *extra],
        patient=edfio.Patient(name=f"{PRIVATE[0]}_{PRIVATE[1]}", code=PRIVATE[2], additional=[PRIVATE[3]]),
        data_record_duration=record_s,
        annotations=[edfio.EdfAnnotation(0.5, None, f"Mrs {PRIVATE[0]} wakes")],
    ).write(folder / name)
    return folder / name


def write_mat(folder, version="7", variables=None):
    variables = variables or {
        "run": {"potvals": SIGNALS_MV, "fs": FS_HZ, "unit": "mV", "labels": np.array(NAMES, dtype=object)}
    }
    path = folder / f"r{version.replace('.', '')}.mat"
    if version == "7.3":
        hdf5storage.savemat(str(path), variables, store_python_metadata=False, truncate_existing=True)
    else:
        scipy.io.savemat(path, variables, format="4" if version == "4" else "5", do_compression=version == "7")
    return path


def write_mat4(folder):
    return write_mat(folder, "4", {"ecg": SIGNALS_MV, "Fs": FS_HZ, "unit": "mV", "labels": np.array(NAMES)})


def write_npz(folder):
    np.savez_compressed(folder / "r.npz", signals=SIGNALS_MV.T, fs=FS_HZ, lead_names=NAMES, unit="mV")
    return folder / "r.npz"


def write_npy(folder):
    np.save(folder / "r.npy", np.rec.fromarrays([TIMES_S, *SIGNALS_MV], names=["time_s", *NAMES]))
    return folder / "r.npy"


def dicom_item(**values):
    item = Dataset()
    item.update(values)
    return item


def write_dicom(folder, syntax=ExplicitVRLittleEndian, origins=("ORIGINAL", "DERIVED")):
    channels = [
        dicom_item(
            ChannelSourceSequence=[dicom_item(CodeValue=code, CodeMeaning=meaning)],
            ChannelSensitivity="0.5",
            ChannelSensitivityCorrectionFactor="2",
            ChannelBaseline="-10",
            ChannelSensitivityUnitsSequence=[dicom_item(CodeValue="uV")],
        )
        for code, meaning in (("5.6.3-9-1", "Lead I (Einthoven)"), ("2:2", "Lead II"), ("local", "V1"))
    ]
    order = "<" if syntax.is_little_endian else ">"
    groups = [
        dicom_item(
            WaveformOriginality=origin,
            NumberOfWaveformChannels=3,
            NumberOfWaveformSamples=500 - 100 * number,
            SamplingFrequency=FS_HZ,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
            WaveformData=np.rint(SIGNALS_MV.T[: 500 - 100 * number] * 1000 + 10).astype(f"{order}i2").tobytes(),
        )
        for number, origin in enumerate(origins)
    ]
    dataset = dicom_item(
        SpecificCharacterSet="ISO_IR 100",
        SOPClassUID="1.2.840.10008.5.1.4.1.1.9.1.1",
        SOPInstanceUID="1.2.3",
        PatientName=f"{PRIVATE[0]}^{PRIVATE[1]}",
        PatientID=PRIVATE[2],
        PatientBirthDate=f"{PRIVATE[3]}0102",
        WaveformSequence=groups,
    )
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.save_as(folder / "r.dcm", enforce_file_format=True)
    return folder / "r.dcm"


def write_native(folder):
    write_recording(Recording(SIGNALS_MV, FS_HZ, NAMES, name="r"), folder / "r.npz", compact=True)
    return folder / "r.npz"


def zip_of(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def write_zip(folder):
    header = write_wfdb(folder)
    members = {f"study/{file.name}": file.read_bytes() for file in (header, header.with_suffix(".dat"))}
    return zip_of(folder / "r.zip", members | {"study/README": "About", "__MACOSX/._r.hea": "x"})


RECORDING_WRITERS = {
    "csv": write_csv,
    "xlsx": write_xlsx,
    "wfdb": write_wfdb,
    "wfdb-212": lambda folder: write_wfdb(folder, "212"),
    "wfdb-mat": write_wfdb_mat,
    "edf": write_edf,
    "bdf": lambda folder: write_edf(folder, bdf=True),
    "mat-4": write_mat4,
    "mat-6": lambda folder: write_mat(folder, "6"),
    "mat-7": write_mat,
    "mat-7.3": lambda folder: write_mat(folder, "7.3"),
    "npy": write_npy,
    "npz": write_npz,
    "dicom": write_dicom,
    "native": write_native,
    "zip": write_zip,
    **DEVICE_WRITERS,
    **PAIR_WRITERS,
}

_CONVERTED = {"column": ["A1", "A2", "A3"], "label": NAMES, "sensor": ["ECG"] * 3, "convertedValues": 1}
TEXT_EXPORTS = {
    "labsystem": text_exports.labsystem(NAMES, SIGNALS_MV, FS_HZ),
    "carto": text_exports.carto(NAMES, SIGNALS_MV),
    "labchart": text_exports.labchart(NAMES, SIGNALS_MV, FS_HZ),
    "biopac": text_exports.biopac(NAMES, SIGNALS_MV, FS_HZ),
    "opensignals": text_exports.opensignals(SIGNALS_MV, FS_HZ, _CONVERTED),
}
RECORDING_WRITERS |= {
    f"{name}-text": lambda folder, name=name: save(folder / f"{name}.txt", TEXT_EXPORTS[name]) for name in TEXT_EXPORTS
}


def needed_options(path):
    """CARTO states no rate."""
    return {"fs_hz": FS_HZ} if path.name == "carto.txt" else {}


_BALL = trimesh.creation.icosphere(subdivisions=1)
NODES_MM = np.round(_BALL.vertices * (40, 45, 50) + (10, -20, 300), 2)
FACES = np.array(_BALL.faces)


def rows_text(values, before="", numbered=False):
    rows = (" ".join(f"{value:g}" for value in row) for row in values)
    return "".join(f"{number if numbered else before} {row}\n".lstrip() for number, row in enumerate(rows, 1))


def write_pts(folder):
    save(folder / "m.fac", rows_text(FACES + 1))
    return save(folder / "m.pts", rows_text(NODES_MM))


def write_vtk(folder, dataset="POLYDATA", binary=False, offsets=False):
    def block(values, dtype):
        return np.asarray(values, dtype).tobytes() + b"\n" if binary else rows_text(np.atleast_2d(values)).encode()

    key, n = "POLYGONS" if dataset == "POLYDATA" else "CELLS", len(FACES)
    text = f"# vtk DataFile Version 3.0\nPOINTS 3 of a ball\n{'BINARY' if binary else 'ASCII'}\nDATASET {dataset}\n"
    data = f"{text}POINTS {len(NODES_MM)} float\n".encode() + block(NODES_MM, ">f4")
    if offsets:
        data += f"{key} {n + 1} {3 * n}\nOFFSETS vtktypeint64\n".encode() + block(3 * np.arange(n + 1), ">i8")
        data += b"CONNECTIVITY vtktypeint64\n" + block(FACES, ">i8")
    else:
        data += f"{key} {n} {4 * n}\n".encode() + block(np.c_[np.full(n, 3), FACES], ">i4")
    if key == "CELLS":
        data += f"CELL_TYPES {n}\n".encode() + block(np.full(n, 5), ">i4")
    return save(folder / "m.vtk", data)


def write_vtk_xml(
    folder, suffix="vtp", form="binary", compressor="ZLib", size="u4", order="<", nodes=NODES_MM, space=""
):
    """`form` is ascii, binary (Base64 in place), or raw or base64 for appended data."""
    appended = bytearray()

    def array(name, kind, values):
        raw = np.asarray(values).astype(order + {"Float32": "f4", "Int64": "i8"}.get(kind, "u1")).tobytes()
        parts = [np.array([len(raw)], order + size).tobytes() + raw]
        if compressor:
            compress = zlib.compress if compressor == "ZLib" else lzma.compress
            blocks = [compress(raw[at : at + 400]) for at in range(0, len(raw), 400)]
            parts = [np.array([len(blocks), 400, len(raw) % 400, *map(len, blocks)], order + size).tobytes()]
            parts.append(b"".join(blocks))
        stored = b"".join(parts if form == "raw" else map(base64.b64encode, parts))
        start = f'<DataArray type="{kind}" Name="{name}"'
        if form in ("raw", "base64"):
            appended.extend(stored)
            return f'{start} format="appended" offset="{len(appended) - len(stored)}"/>'
        text = " ".join(map(str, np.ravel(values))) if form == "ascii" else stored.decode()
        return f'{start} format="{form}">\n{text}\n</DataArray>'

    dataset, section = ("PolyData", "Polys") if suffix == "vtp" else ("UnstructuredGrid", "Cells")
    cells = array("connectivity", "Int64", FACES) + array("offsets", "Int64", 3 * np.arange(1, len(FACES) + 1))
    if suffix == "vtu":
        cells += array("types", "UInt8", np.full(len(FACES), 5))
    fields = array("SPACE", "String", [*space.encode(), 0]) if space else ""
    said = f'byte_order="{"Little" if order == "<" else "Big"}Endian" header_type="UInt{8 * int(size[1])}"'
    if compressor:
        said += f' compressor="vtk{compressor}DataCompressor"'
    data = (
        f'<?xml version="1.0"?>\n<VTKFile type="{dataset}" {said}><{dataset}><FieldData>{fields}</FieldData>'
        f'<Piece NumberOfPoints="{len(nodes)}" NumberOf{section}="{len(FACES)}">'
        f"<Points>{array('Points', 'Float32', nodes)}</Points><{section}>{cells}</{section}></Piece></{dataset}>"
    ).encode()
    if appended:
        data += f'<AppendedData encoding="{form}">\n _'.encode() + appended + b"\n</AppendedData>"
    return save(folder / f"m.{suffix}", data + b"</VTKFile>\n")


def write_carp(folder):
    save(folder / "m.pts", f"{len(NODES_MM)}\n" + rows_text(NODES_MM * 1000))
    return save(folder / "m.elem", f"{len(FACES)}\n" + rows_text(np.c_[FACES, np.ones(len(FACES))], "Tr"))


def write_carto_mesh(folder, nodes=NODES_MM, faces=FACES, hidden_nodes=(), hidden_faces=()):
    def section(title, values, hidden):
        rows = (
            f"{at:8} = {a:g} {b:g} {c:g}  0.0 0.0 1.0 {-1000000 if at in hidden else 0}\n"
            for at, (a, b, c) in enumerate(values)
        )
        return f"[{title}Section]\n;  X Y Z NormalX NormalY NormalZ GroupID\n\n{''.join(rows)}\n"

    text = (
        f"#TriangulatedMeshVersion2.0\n[GeneralAttributes]\nMeshName = {PRIVATE[0]}\nNumVertex = {len(nodes)}\n"
        f"NumTriangle = {len(faces)}\nColorsNames = LAT µBi\n\n{section('Vertices', nodes, hidden_nodes)}"
        f"{section('Triangles', faces, hidden_faces)}[VerticesColorsSection]\n 0 = 1.5 -10000\n"
    )
    return save(folder / "m.mesh", text.replace("\n", "\r\n").encode("cp1252"))


def _exported(name, **options):
    return lambda folder: save(folder / name, trimesh.Trimesh(NODES_MM, FACES, process=False).export(**options))


MESH_WRITERS = {
    "ply": _exported("m.ply", file_type="ply"),
    "ply-text": _exported("m.ply", file_type="ply", encoding="ascii"),
    "stl": _exported("m.stl", file_type="stl"),
    "stl-text": _exported("m.stl", file_type="stl_ascii"),
    "obj": _exported("m.obj", file_type="obj", include_normals=True),
    "vtk": write_vtk,
    "vtk-binary-grid": lambda folder: write_vtk(folder, "UNSTRUCTURED_GRID", binary=True),
    "vtk-5": lambda folder: write_vtk(folder, offsets=True),
    "vtk-5-binary": lambda folder: write_vtk(folder, binary=True, offsets=True),
    "vtp": write_vtk_xml,
    "vtp-text": lambda folder: write_vtk_xml(folder, form="ascii"),
    "vtp-raw": lambda folder: write_vtk_xml(folder, form="raw", size="u8", order=">"),
    "vtu-lzma": lambda folder: write_vtk_xml(folder, "vtu", "base64", "LZMA"),
    "vtu-plain": lambda folder: write_vtk_xml(folder, "vtu", compressor=""),
    "carp": write_carp,
    "carto": write_carto_mesh,
    "pts": write_pts,
    "tri": lambda folder: save(
        folder / "m.tri",
        f"{len(NODES_MM)}\n{rows_text(NODES_MM, numbered=True)}{len(FACES)}\n{rows_text(FACES + 1, numbered=True)}",
    ),
    "mat-node": lambda folder: write_mat(folder, "6", {"g": {"node": NODES_MM, "face": (FACES + 1).astype(np.uint8)}}),
    "mat-pts": lambda folder: write_mat(folder, "7.3", {"pts": NODES_MM.T, "fac": FACES.T + 1.0}),
}


def mat_element(kind, body, order="<"):
    return struct.pack(f"{order}II", kind, len(body)) + body + bytes(-len(body) % 8)


def mat_file(*elements, order="<"):
    return b"MATLAB 5.0 MAT-file".ljust(124) + (b"\0\1IM" if order == "<" else b"\1\0MI") + b"".join(elements)


def mat_matrix(name, kind, shape, content, order="<", name_type=1):
    flags = mat_element(6, struct.pack(f"{order}II", kind, 0), order)
    dimensions = mat_element(5, struct.pack(f"{order}{len(shape)}i", *shape), order)
    return mat_element(14, flags + dimensions + mat_element(name_type, name.encode(), order) + content, order)
