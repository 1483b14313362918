"""The model loader on hostile and damaged files."""

import io
import json
import random
import tracemalloc
import zipfile

import numpy as np
import pytest

import timeflux_emgorient as eo
from simulated import trained, wearing


@pytest.fixture
def entries(tmp_path):
    trained(4).save(tmp_path / "good")
    with zipfile.ZipFile(tmp_path / "good") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def packed(entries):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in entries.items():
            archive.writestr(name, data)
    return content.getvalue()


def mutated(entries, chance):
    """Flipped bytes, a cut, a lost or swapped entry, or a manifest with one wrong value."""
    entries, name = dict(entries), chance.choice(list(entries))
    kind = chance.randrange(5)
    if kind == 0:
        del entries[name]
    elif kind == 1:
        entries[name] = chance.choice(list(entries.values()))
    elif kind == 2:
        manifest = json.loads(entries["manifest.json"])
        recipe = manifest["recipe"]
        holder = chance.choice([manifest, recipe, recipe["features"], recipe["classifier"]])
        holder[chance.choice(list(holder))] = chance.choice([None, -1, 1e9, "x", [], {}, [1], 7])
        entries["manifest.json"] = json.dumps(manifest)
    elif kind == 3:
        data = bytearray(entries[name])
        data[chance.randrange(min(len(data), 160))] = chance.randrange(256)
        entries[name] = bytes(data)
    content = packed(entries)
    return content[: chance.randrange(len(content))] if kind == 4 else content


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_any_bytes_give_a_working_model_or_our_own_error(entries, tmp_path, seed):
    chance, refused = random.Random(seed), 0
    for _ in range(120):
        (tmp_path / "model").write_bytes(mutated(entries, chance))
        try:
            model = eo.load_model(tmp_path / "model")
            assert len(model.predict(wearing(channels=4))["gesture"])
        except eo.EmgOrientError:
            refused += 1
    assert refused > 60


@pytest.mark.slow
def test_a_file_that_unpacks_to_too_much_is_refused_without_unpacking(entries, tmp_path):
    with zipfile.ZipFile(tmp_path / "bomb", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("manifest.json", entries["manifest.json"])
        with archive.open("classifier/means.npy", "w") as file:
            for _ in range(65):
                file.write(bytes(8 << 20))
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (1 << 40,)}
    )
    (tmp_path / "liar").write_bytes(packed({**entries, "classifier/means.npy": header.getvalue()}))
    tracemalloc.start()
    try:
        for name, reason in {"bomb": "limit of 512 MB", "liar": "damaged"}.items():
            with pytest.raises(eo.EmgOrientError, match=reason):
                eo.load_model(tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < 20 << 20
    finally:
        tracemalloc.stop()
