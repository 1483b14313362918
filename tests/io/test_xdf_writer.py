"""Our XDF files, as pyxdf reads them."""

import io
import logging

import numpy as np
import pytest
import pyxdf

from timeflux_emgorient.io.xdf_writer import StreamHeader, XdfWriter

TEXTS = ["=1+1", "<b>&", " é😀 ", "x" * 70_000]
NOTES = StreamHeader("<Notes> & \x00more", "Markers")


@pytest.mark.parametrize("kind", ["float32", "double64"])
def test_pyxdf_reads_every_sample_and_stamp_after_any_flush(tmp_path, caplog, kind):
    random, path = np.random.default_rng(0), tmp_path / "run.xdf"
    emg = StreamHeader("Band", "EMG", ("a", "<b>", "c"), 200, kind, "microvolts")
    values = random.normal(size=(2000, 3)).astype("f4" if kind == "float32" else "f8")
    stamps = 100 + np.arange(2000) / 200 + 3 * (np.arange(2000) > 900)
    writer, start = XdfWriter(path), 0
    for text, end in zip(TEXTS, (1, 256, 700, 2000), strict=True):
        writer.append(emg, values[start:end], stamps[start:end])
        writer.append(NOTES, [text], stamps[end - 1 : end])
        writer.flush(stamps[end - 1])
        start = end
        (signal, _), _ = pyxdf.load_xdf(path)
        np.testing.assert_array_equal(signal["time_series"], values[:end])
    writer.close(stamps[-1])

    (signal, notes), header = pyxdf.load_xdf(path)
    np.testing.assert_allclose(signal["time_stamps"], stamps, rtol=0, atol=1e-9)
    assert [text for (text,) in notes["time_series"]] == TEXTS
    assert notes["info"]["name"] == ["<Notes> & more"]
    assert signal["info"]["desc"][0]["channels"][0]["channel"][1]["label"] == ["<b>"]
    assert signal["footer"]["info"]["sample_count"] == ["2000"]
    assert header["info"]["version"] == ["1.0"]
    assert not [it for it in caplog.records if it.levelno >= logging.WARNING]
    with pytest.raises(FileExistsError):
        XdfWriter(path)


def test_a_full_disk_leaves_only_whole_chunks(tmp_path):
    class Full(io.FileIO):
        def write(self, content):
            if self.tell() > 5000:
                raise OSError(28, "No space left on device")
            return super().write(content[:1000])

    writer = XdfWriter(path := tmp_path / "run.xdf")
    writer._file.close()
    writer._file = Full(path, "w")
    writer.append(NOTES, TEXTS[:3], np.arange(3.0))
    writer.flush(3)
    writer.append(NOTES, TEXTS[3:], np.array([4.0]))
    with pytest.raises(OSError, match="No space"):
        writer.flush(4)
    writer.close(5)
    (notes,), _ = pyxdf.load_xdf(path)
    assert [text for (text,) in notes["time_series"]] == TEXTS[:3]
