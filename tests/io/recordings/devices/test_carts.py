"""The XML and binary formats in the variety that their standards allow."""

import itertools
import re

import numpy as np
import pytest
from ecgdatakit import FileParser

from afdash.frequency.band import BandParams
from afdash.frequency.pooling import pool
from afdash.io.inventory import sort_files
from afdash.metadata.leads import STANDARD_LEADS
from afdash.signals import AtrialSignals
from testkit import devices as device
from testkit.devices import COUNTS, LAST, START_S
from tests.io.expect import assert_clean, question, read, refusal, warns
from tests.io.writers import save

TWELVE = np.random.default_rng(1).integers(-900, 900, (12, 500))
EIGHT = ("I", "II", *STANDARD_LEADS[6:])
SLOW = np.rint(np.outer([300, 20, 2], np.sin(np.arange(500) / 30))).astype(int)  # for the short Huffman codes


def assert_counts(path, counts, atol=1e-3):
    """Both afdash and `ecgdatakit`, which vouches for the writer, read these µV."""
    np.testing.assert_allclose(read(path).signals_mv * 1000, counts, atol=atol)
    theirs = [lead.to_physical().convert_units("uV").samples for lead in FileParser().parse(path).leads]
    np.testing.assert_allclose(theirs, counts, atol=atol)


def edited(path, old, new, encoding="utf-8"):
    text = path.read_text(encoding)
    assert old in text
    return save(path, text.replace(old, new, 1).encode(encoding))


@pytest.mark.parametrize("name", ["muse", "philips", "aecg", "scp", "ishne", "labchart-mat"])
def test_the_time_of_day_is_kept(name, tmp_path):
    assert read(device.DEVICE_WRITERS[name](tmp_path)).time_of_day_s == START_S


@pytest.mark.parametrize("name", ["muse", "scp", "ishne"])
def test_content_outweighs_a_misleading_extension(name, tmp_path):
    for suffix in (".dat", ".ecg", ".txt", ".edf"):
        path = device.DEVICE_WRITERS[name](tmp_path).rename(tmp_path / f"a{suffix}")
        assert sort_files([path]).recordings == (path,)
        assert_clean(read(path))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_xml_in_any_encoding_and_with_stray_characters(encoding, tmp_path):
    text = device.muse_text().replace(LAST, "Müller & Söhne\x0b&#0;&nbsp;")
    assert_clean(read(save(tmp_path / "r.xml", text.encode(encoding))))


def test_entities_are_neither_expanded_nor_fetched(tmp_path):
    secret = save(tmp_path / "secret.txt", "LEAKED")
    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    doctype = f'[<!-- ]> --><!ENTITY e0 "LEAKED]>">{laughs}<!ENTITY file SYSTEM "{secret.as_uri()}">]'
    text = device.muse_text().replace('SYSTEM "restecg.dtd"', doctype).replace(LAST, '<a b="&e12;">&e12;</a>')
    assert_clean(read(save(tmp_path / "r.xml", text)))
    recording = read(save(tmp_path / "r.xml", text.replace(">V1<", ">&file;&e0;<")))
    assert "LEAKED" not in str(vars(recording))


def test_other_xml_says_what_it_is_not(tmp_path):
    assert "not an ECG of GE MUSE" in refusal(save(tmp_path / "r.xml", f"<{LAST}/>"))
    assert "cut short at line" in refusal(save(tmp_path / "r.xml", device.muse_text()[:3000]))
    assert "no rhythm strip" in refusal(device.write_muse(tmp_path, kinds=("Median",)))


def test_the_limb_leads_that_a_cart_leaves_out(tmp_path):
    right, left, foot = TWELVE[:3] * 2  # the electrodes' potentials
    stored = np.vstack([left - right, foot - right, TWELVE[6:]])
    limbs = [foot - left, right - (left + foot) / 2, left - (right + foot) / 2, foot - (right + left) / 2]
    for path in (
        device.write_muse(tmp_path, counts=stored, names=EIGHT).rename(tmp_path / "muse.xml"),
        device.write_aecg(tmp_path, [device.aecg_set(stored, EIGHT)]),
        device.write_scp(tmp_path, stored, range(1, 9)),
        device.write_ishne(tmp_path, stored, (5, 6, *range(11, 17))),
    ):
        recording = read(path)
        assert recording.lead_names == STANDARD_LEADS and warns(recording, "add no evidence: III, aVR, aVL, aVF")
        np.testing.assert_allclose(recording.signals_mv * 1000, [*stored[:2], *limbs, *stored[2:]], atol=1e-3)


def test_computed_limb_leads_do_not_confirm_the_lead_that_they_copy():
    def pooled(names):
        rates_hz = np.array([9.0 if name in ("I", "III", "aVR", "aVL") else 6.0 for name in names])
        atrial = AtrialSignals.from_array(np.sin(2 * np.pi * np.outer(rates_hz, np.arange(2500) / 250)), 250)
        found = pool(AtrialSignals(**vars(atrial) | {"lead_names": names}), rates_hz, BandParams())
        assert found.lead_trusted.all()
        return found.df_hz, found.hdf_hz, found.quality

    assert pooled(STANDARD_LEADS) == pooled(EIGHT)
    assert pooled(STANDARD_LEADS)[1] == 6


def test_muse_fields(tmp_path):
    path = device.write_muse(tmp_path, rate=25, kinds=("Rhythm",))
    assert_clean(read(edited(edited(path, "Exponent>0", "Exponent>1"), "0.5", "0,5")))
    assert read(edited(path, "FALSE", "TRUE")).bad_leads == ("I", "III", "aVR", "aVL", "aVF")
    assert warns(read(edited(path, "<LeadDataCRC32>", "<LeadDataCRC32>1")), "checksum of lead I is wrong")
    assert "cut short" in refusal(edited(path, "Total>500", "Total>501"))
    assert question(device.write_muse(tmp_path, rate="")) == ("fs_hz", ())


@pytest.mark.parametrize(("version", "coding"), list(itertools.product(["1.03", "1.04"], ["XLI", "Base64", "Plain"])))
def test_philips(version, coding, tmp_path):
    path = device.write_philips(tmp_path, TWELVE, STANDARD_LEADS, version, coding)
    assert read(path).lead_names == STANDARD_LEADS
    assert_counts(path, TWELVE)
    assert "cut short" in refusal(edited(path, '="2000"', '="2400"', "utf-8" if version == "1.03" else "utf-16"))


def test_aecg_sets_keep_their_times_and_series_are_a_choice(tmp_path):
    assert_counts(device.write_aecg(tmp_path), COUNTS)
    for heads in (("20021231235959.000", "20030101000000.000"), ("0", "1")):
        halves = [device.aecg_set(half, head=head) for half, head in zip(np.hsplit(COUNTS, 2), heads, strict=True)]
        assert_clean(read(device.write_aecg(tmp_path, ["".join(halves)])))
    columns = device.aecg_set(COUNTS[:2], ("I", "II"), "0") + device.aecg_set(COUNTS[2:], ("V1",), "2")
    missing = np.isnan(read(device.write_aecg(tmp_path, [columns])).signals_mv)
    assert missing[:2, 500:].all() and missing[2, :500].all() and missing.sum() == 1500
    path = device.write_aecg(tmp_path, [device.aecg_set(-COUNTS), device.aecg_set()])
    assert question(path) == ("variable", ("series 1", "series 2"))
    assert_clean(read(path, variable="series 2"))


@pytest.mark.parametrize("coding", ["default", "switching", "fixed", "none"])
def test_scp_tables_differences_and_reference_beats(coding, tmp_path):
    for order, counts, beat in itertools.product(range(3), (COUNTS, SLOW), (None, SLOW[:, :60])):
        path = device.write_scp(tmp_path, counts, order=order, coding=coding, beat=beat)
        if coding == "fixed":  # a table without prefixes, which the oracle does not know
            np.testing.assert_allclose(read(path).signals_mv * 1000, counts, atol=1e-3)
        else:
            assert_counts(path, counts)


def test_scp_bimodal_compression_keeps_the_complexes_exact(tmp_path):
    beat = np.zeros((3, 60), int)
    beat[:, 15:35] = COUNTS[:, :20]
    counts = SLOW.copy()
    counts[:, 90:110] += 2 * COUNTS[:, :20]
    counts[:, 290:310] += COUNTS[:, 20:40]
    recording = read(device.write_scp(tmp_path, counts, beat=beat, factor=4))
    error = abs(recording.signals_mv * 1000 - counts)
    assert recording.fs_hz == 250 and warns(recording, "one sample in 4")
    assert error[:, 80:120].max() < 1e-3 and error[:, 280:320].max() < 1e-3 and error[:, 2:-2].max() < 2.5


def test_scp_damage_is_named(tmp_path):
    path = device.write_scp(tmp_path, coding="none", order=0)
    whole = path.read_bytes()
    assert warns(read(save(path, whole[:-1] + b"\1")), "checksum of section 6")
    assert "cut short in section 6" in refusal(save(path, whole[:-100]))
    assert read(device.write_scp(tmp_path, codes=(1, 32, 200))).lead_kinds[1] == "other"


def test_ishne_lengths_and_lead_faults(tmp_path):
    assert_counts(device.write_ishne(tmp_path), COUNTS)
    assert read(device.write_ishne(tmp_path, declared=1500)).warnings == read(device.write_ishne(tmp_path)).warnings
    assert warns(read(device.write_ishne(tmp_path, declared=600)), "500 samples per lead of 600")
    faulty = np.where(np.arange(500) == 7, -32768, COUNTS)
    recording = read(device.write_ishne(tmp_path, faulty, codes=(1, 1, 17)))
    assert recording.lead_names == ("ch1", "ch2", "ES") and np.isnan(recording.signals_mv).sum(axis=0)[7] == 3


@pytest.mark.parametrize(("order", "compressed"), list(itertools.product("<>", [False, True])))
def test_acq_channels_at_their_own_rates(order, compressed, tmp_path):
    path = device.write_acq(tmp_path, order, (1, 2, 4), compressed)
    recording = read(path)
    assert recording.signals_mv.shape == (3, 500) and warns(recording, "different rates")
    np.testing.assert_allclose(recording.signals_mv[:, ::4] * 1000, COUNTS[:, ::4], atol=1e-3)
    assert re.search("cut short", refusal(save(path, path.read_bytes()[:5000])))
