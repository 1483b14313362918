"""Tables that invite a wrong reading: each is read rightly, or refused with advice that works."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import timeflux_emgorient as eo
from timeflux_emgorient.cli.main import main

ROWS = 400
NOISE = np.random.default_rng(0).normal(size=(ROWS, 64))
MYO = (20 * NOISE[:, :8]).round().astype(int)
TIMES = np.arange(ROWS) / 200
CODES = np.arange(ROWS) // 200
NAMES = [f"ch{n}" for n in range(1, 9)]
TABLE = pd.DataFrame(MYO, columns=NAMES).astype(float).assign(time=TIMES)
DRIFT = np.cumsum(NOISE[:, 9]).round()


@pytest.fixture
def read(tmp_path):
    def read(rows, saving=None, /, **options):
        if not isinstance(rows, str | bytes):
            named = isinstance(rows, pd.DataFrame)
            rows = pd.DataFrame(rows).to_csv(**{"header": named, "index": False, **(saving or {})})
        (tmp_path / "me.csv").write_bytes(rows.encode() if isinstance(rows, str) else rows)
        return eo.read_recording(tmp_path / "me.csv", **options)

    return read


def assert_holds(recording, samples=MYO, rate=200):
    np.testing.assert_array_equal(recording.samples, samples)
    assert recording.rate == rate


@pytest.mark.parametrize("chosen", [NAMES, ["ch1"]])
@pytest.mark.parametrize("emptied", [["ch1"], NAMES])
def test_short_runs_of_empty_cells_are_filled_and_reported(read, caplog, emptied, chosen):
    table = TABLE.assign(label="fist")
    table.loc[(table.index % 40 >= 17) & (table.index % 40 < 23), emptied] = np.nan
    found = read(table, channels=chosen)
    assert_holds(found, table[chosen].ffill())
    assert set(found.labels) == {"fist"}
    assert "60 samples (15%) were lost" in caplog.text


def test_a_long_run_of_empty_cells_is_left_out_and_leaves_the_rate(read, caplog):
    table = TABLE.assign(time=TIMES * 10)
    table.loc[100:159, "ch3"] = np.nan
    assert_holds(read(table), table.dropna()[NAMES], 20)
    assert "Left out 60 lines" in caplog.text


@pytest.mark.parametrize("other", [{"acc_x": 0.5}, {"note": "beep"}])
def test_rows_of_another_sensor_or_of_events_are_no_lost_samples(read, other):
    between = pd.DataFrame({"time": TIMES[::5] + 0.001, **other})
    assert_holds(read(pd.concat([TABLE, between]).sort_values("time")))


@pytest.mark.parametrize("channel", [0, 3, 7])
def test_one_drifting_electrode_stays_in_the_ring(read, caplog, channel):
    samples = MYO.copy()
    samples[:, channel] = DRIFT
    assert_holds(read(samples, rate=200), samples)
    assert f"Unlike the other electrodes: column {channel + 1}" in caplog.text


def test_a_ramp_in_the_first_column_is_reported_and_the_advice_works(read, caplog):
    samples = np.column_stack([np.arange(ROWS) * 2, MYO[:, 1:]])
    read(samples)
    assert "times are taken from column 1" in caplog.text
    for channels in (re.search(r"counts up.*--channels (\d+)", caplog.text)[1], "1-8"):
        assert_holds(read(samples, rate=200, channels=channels), samples)
    with pytest.raises(eo.EmgOrientError, match="takes column 1 for an electrode"):
        read(np.column_stack([TIMES, MYO]), channels="1-8")


@pytest.mark.slow
def test_any_suggested_columns_are_the_electrodes(read):
    chance, followed = np.random.default_rng(1), 0
    slow = np.sin(np.arange(ROWS) / 40)
    others = [slow, 700 + DRIFT, 0 * slow, slow * 0 + 192, NOISE[:, 40] / 1000, NOISE[:, 41] * 1e5]
    for _ in range(40):
        ring = (20 * NOISE[:, : chance.choice([4, 7, 8, 8, 10, 12, 16])]).round()
        if chance.random() < 0.3:
            ring[:, chance.choice([0, -1])] = DRIFT
        extra = [
            others[at] for at in chance.integers(len(others), size=chance.choice([1, 2, 2, 9]))
        ]
        split = chance.choice([0, len(extra) // 2])
        rows = np.column_stack([*extra[:split], ring, *extra[split:]])[:150]
        try:
            read(rows, rate=200)
        except eo.EmgOrientError as error:
            if advice := re.search(r"--channels (\d[\d,-]*\d)", str(error)):
                assert_holds(read(rows, rate=200, channels=advice[1]), ring[:150])
                followed += 1
    assert followed


@pytest.mark.sweep
@pytest.mark.parametrize("labels", [np.zeros(50, int), np.arange(50) // 25])
def test_several_samples_in_a_row(read, labels):
    rows = np.column_stack([MYO.reshape(50, 64), labels])
    with pytest.raises(eo.EmgOrientError, match="--samples-per-row") as refusal:
        read(rows, rate=200)
    assert not re.search(r"--channels \d", str(refusal.value))
    for options in ({}, {"channels": 8}, {"channels": "1-64", "label_column": 65}):
        found = read(rows, rate=200, samples_per_row=8, **options)
        assert_holds(found)
        assert found.labels.tolist() == np.repeat(labels, 8).astype(str).tolist()
    with pytest.raises(eo.EmgOrientError, match="65 columns do not make 7 samples"):
        read(rows, rate=200, samples_per_row=7)


def test_packed_rows_have_a_time_each_and_names_may_give_their_order(read, tmp_path, capsys):
    names = [f"sample{k}_emg{n}" for k in range(2) for n in range(8)]
    table = pd.DataFrame(MYO.reshape(-1, 16), columns=names).assign(time=TIMES[::2])
    assert_holds(read(table, samples_per_row=2))
    assert_holds(read(table[sorted(table, key=lambda name: name[::-1])], samples_per_row=2))
    assert main(["inspect", str(tmp_path / "me.csv"), "--samples-per-row", "2", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["samples"] == ROWS


@pytest.mark.sweep
@pytest.mark.parametrize("length", [20, 30, 40, ROWS])
@pytest.mark.parametrize(
    "saving", [{}, {"sep": " "}, {"sep": ";", "decimal": ","}, {"header": True, "index": True}]
)
def test_a_row_for_each_channel(read, length, saving):
    assert_holds(read(MYO[:length].T / 4, saving, rate=200), MYO[:length] / 4)


@pytest.mark.slow
def test_long_named_rows_with_times_and_labels(read):
    table = pd.concat([TABLE.assign(label=np.where(CODES, "fist", "rest"))] * 55)
    found = read("# Tuesday\n" + table.T.to_csv(header=False))
    assert_holds(found, table[NAMES])
    assert found.labels.tolist() == table.label.tolist()


@pytest.mark.parametrize("shape", [(8, 16), (8, 32), (6, 25)])
def test_a_small_table_that_could_run_either_way_needs_the_users_word(read, shape):
    rows = NOISE[: shape[0], : shape[1]].round(3)
    with pytest.raises(eo.EmgOrientError, match="--rows"):
        read(rows, rate=200)
    assert_holds(read(rows, rate=200, rows="channels"), rows.T)
    assert_holds(read(rows, rate=200, rows="samples"), rows)


def test_a_short_matrix_is_read_the_way_that_makes_a_ring(tmp_path):
    for rows in (MYO[:5], MYO[:9].T, MYO[:20].T):
        np.save(tmp_path / "me.npy", rows)
        assert_holds(eo.read_recording(tmp_path / "me.npy", 200), MYO[: rows.size // 8])


@pytest.mark.parametrize("length", [3, 4, 7, 12, 20])
def test_a_tiny_file_has_no_clock_or_label_for_an_electrode(read, length):
    for columns in ([MYO], [TIMES, MYO], [MYO, CODES + 3], [TIMES, MYO, CODES + 3]):
        assert_holds(read(np.column_stack(columns)[:length], rate=200), MYO[:length])
    with pytest.raises(eo.EmgOrientError, match="--channels"):
        read(np.column_stack([MYO, 700 + DRIFT, 1e7 * NOISE[:, 9]])[:length], rate=200)


@pytest.mark.parametrize("form", ["%H.%M.%S.%f", "%Y-%m-%d %H.%M.%S.%f", "%H-%M-%S-%f"])
def test_clocks_without_colons(read, form):
    clock = (pd.Timestamp("2026-01-02 10:59:59") + pd.to_timedelta(TIMES, "s")).strftime(form)
    assert_holds(read(TABLE.assign(time=clock)[["time", *NAMES]], {"header": False}))


def test_labels_that_differ_by_a_last_zero_are_two_gestures(read):
    table = TABLE.assign(label=np.repeat(["1.1", "1.10", "2.0", "2.50"], ROWS // 4))
    assert read(table).labels[::100].tolist() == ["1.1", "1.10", "2", "2.5"]
    found = read(table, labels={"1.10": "fist", "2.50": "open"})
    assert found.labels[::100].tolist() == ["1.1", "fist", "2", "open"]


def test_words_in_a_trigger_column_are_labels_but_a_switch_is_not(read, caplog):
    words = np.where(CODES, "fist", "rest")
    assert read(TABLE.assign(trigger=words)).labels.tolist() == words.tolist()
    assert read(TABLE.assign(trigger=CODES > 0)).labels is None
    assert read(TABLE.assign(trigger=CODES)).labels is None
    assert "If 'trigger' holds the labels" in caplog.text


@pytest.mark.parametrize(
    ("words", "page"),
    [(["주먹", "휴식"], "cp949"), (["손목 굽힘", "손 펴기"], "cp949"), (["内翻", "内翻"], "gbk")],
)
def test_korean_is_told_from_chinese(read, caplog, words, page):
    content = TABLE.assign(label=np.array(words)[CODES]).to_csv(index=False).encode(page)
    assert set(read(content).labels) == set(read(content, encoding=page).labels) == set(words)
    assert "--encoding" in caplog.text and "cp949" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (json.dumps({"emg": NOISE.tolist()}), "JSON"),
        (json.dumps({"emg": MYO.tolist()}, indent=1), "JSON"),
        (json.dumps(MYO.tolist()), "JSON"),
        (TABLE.to_json(orient="records", lines=True), "JSON"),
        ("<!DOCTYPE html>\n<html>1 2 3 4", "web page"),
        (b"\x1f\x8b\x08" + bytes(50), "gzip"),
    ],
    ids=range(6),
)
def test_what_is_no_table_is_called_by_its_name(read, content, cause):
    with pytest.raises(eo.EmgOrientError, match=cause):
        read(content, rate=200)


def test_a_line_of_json_above_a_table_is_only_a_title(read):
    assert_holds(read('{"subject": "A"}\n' + TABLE.to_csv(index=False)))
