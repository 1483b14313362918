"""Text tables, however they were saved, read like the clean one or name what is unclear."""

import json
import random
import re

import numpy as np
import pandas as pd
import pytest

import timeflux_emgorient as eo
from simulated import wearing
from timeflux_emgorient.cli.main import main
from timeflux_emgorient.io.csv_text import as_text_cell

NAMES = [f"ch{n}" for n in range(1, 9)]


def clean(names=None):
    labels = pd.Series(wearing().labels[:1500]).replace(
        names or {"fist": "wave out", "flexion": "flexión"}
    )
    table = pd.DataFrame(wearing().samples[:1500].round(2), columns=NAMES)
    return (
        table.assign(label=labels)
        .set_axis(pd.Index(np.arange(1500) / 200, name="time"))
        .reset_index()
    )


CLEAN = clean()
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")
DATES = pd.Timestamp("2026-01-02 23:59:57") + pd.to_timedelta(CLEAN.time, "s")
SLOW = np.sin(np.arange(1500) / 90).round(3)


def csv(table, **options):
    return table.to_csv(**{"index": False, "lineterminator": "\n", **options})


def timed(values, name="time", **options):
    return csv(CLEAN.assign(time=values).rename(columns={"time": name}), **options)


def headed(header):
    return header + TEXT[TEXT.index("\n") :]


SAME = {
    ".NET ticks": timed(639_000_000_000_000_000 + 50_000 * np.arange(1500), "timestamp"),
    "semicolons and decimal commas": csv(CLEAN, sep=";", decimal=","),
    "quoted decimal commas": csv(CLEAN, decimal=","),
    "tabs": csv(CLEAN, sep="\t"),
    "bars": csv(CLEAN, sep="|"),
    "spaces": csv(CLEAN, sep=" "),
    "spaces without quotes": csv(CLEAN, sep="\t").replace("\t", "   "),
    "all quoted": csv(CLEAN, quoting=1),
    "whole lines quoted": "".join(f'"{line}"\n' for line in TEXT.splitlines()),
    "space after commas": TEXT.replace(",", ", "),
    "trailing separators": TEXT.replace("\n", ",\n"),
    "no separator before an empty label": TEXT.replace(",\n", "\n"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "doubled line ends": TEXT.replace("\n", "\r\r\n"),
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": csv(CLEAN, sep="\t").encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-be"),
    "cp1252": TEXT.encode("cp1252"),
    "titles": "sep=,\nStudy 4, day 2\n\n# rate,200,,,,,,,,\n,,,,,,,,,\n" + TEXT + ",,,,,,,,,\n\n",
    "a row of sums": TEXT + "Total" + ",1.5" * 8 + ",\n",
    "commented header": "# " + TEXT,
    "units": headed("time," + ",".join(NAMES) + ",label\ns," + "uV," * 8),
    "capitals": headed(" Time (s) ," + ",".join(f"EMG {n} [mV]" for n in range(8)) + ", GESTURE "),
    "numbered channels": headed("t,1,2,3,4,5,6,7,8,class"),
    "muscles": headed("Zeit,FCR,FCU,PL,ECU,EDC,ECRB,ECRL,BR,Geste"),
    "no header": csv(CLEAN, header=False),
    "index": csv(CLEAN, index=True),
    "index without a header cell": csv(CLEAN, index=True, index_label=False),
    "index and no header": csv(CLEAN, index=True, header=False),
    "columns reversed": csv(CLEAN.iloc[:, ::-1]),
    "rows reversed": csv(CLEAN[::-1]),
    "other sensors": csv(
        CLEAN.assign(acc_x=SLOW, AccY=SLOW, gz=SLOW, trial=1, battery=80, who="Ann")
    ),
    "letters": headed("t,l,m,n,o,p,q,r,s,label"),
    "compass points": headed("time,N,NE,E,SE,S,SW,W,NW,label"),
    "angles": headed("time,0,45,90,135,180,225,270,315,label"),
    "counts": headed("time," + ",".join(f"count{n}" for n in range(8)) + ",y"),
    "one name, numbered by pandas": headed(
        "time,emg," + ",".join(f"emg.{n}" for n in range(1, 8)) + ",label"
    ),
    "one name that says EMG": headed("time,FCR EMG,FCU,PL,ECU,EDC,ECRB,ECRL,BR,label"),
    "names made up by R": headed(",".join(f"V{n}" for n in range(1, 11))),
    "predictions first": csv(
        CLEAN.rename(columns={"label": "predicted_label"}).assign(
            predicted_label="fist", true_label=CLEAN.label
        )
    ),
    "R's NA": csv(CLEAN.replace({"": None}), na_rep="NA"),
    "printed lists": "".join(
        f"{row[0]},{list(row[1:9])},{row[9]}\n" for row in CLEAN.itertuples(index=False)
    ),
    "quoted tuples": csv(
        CLEAN[["time"]].assign(
            emg=[str(tuple(row)) for row in CLEAN[NAMES].to_numpy().tolist()], label=CLEAN.label
        )
    ),
    "Arduino's monitor": re.sub(
        "(?m)^([^,]+),", r"\1 -> ", timed(DATES.dt.strftime("%H:%M:%S.%f"), header=False)
    ),
    "settings above the header": "Delta_X" + ",0.005" * 8 + ",\n" + TEXT,
    "whole seconds": timed(CLEAN.time.astype(int)),
    "minutes": timed(CLEAN.time / 60, "Time (min)"),
    "a colon before the ms": timed(DATES.dt.strftime("%H:%M:%S:%f").str[:-3]),
    "MATLAB's durations": timed(CLEAN.time.map("{:g} sec".format)),
    "MATLAB's days": timed(739_000 + CLEAN.time / 86_400),
    "ms": timed(np.arange(1500) * 5),
    "µs since 1970, in pairs": timed(
        1_700_000_000_000_000 + np.arange(1500) // 2 * 10_000, "timestamp"
    ),
    "seconds rounded by a spreadsheet": timed(CLEAN.time.round(2)),
    "a gap": timed(CLEAN.time + 60 * (CLEAN.index > 700)),
    "time that starts again": timed(CLEAN.time % 2),
    "dates over midnight": timed(DATES),
    "local dates": timed(DATES.dt.strftime("%d.%m.%Y %H:%M:%S,%f"), "Datum", sep=";"),
    "a spreadsheet's days": timed(46_000 + CLEAN.time / 86_400),
    "a stated rate": "% Sample Rate = 200 Hz\n" + csv(CLEAN.drop(columns="time")),
    "an error in the first time": TEXT.replace("\n0.0,", "\n#DIV/0!,", 1),
    "typographic minus": TEXT.replace("-", "\u2212"),
    "labels spelt two ways": TEXT.replace("wave out", " Wave_Out", 7),
}


def read(tmp_path, content, **options):
    path = tmp_path / "me.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return eo.read_recording(path, **options)


def assert_reads_as(recording, table=CLEAN):
    np.testing.assert_allclose(recording.samples, table[NAMES])
    assert recording.labels.tolist() == table.label.tolist()
    assert recording.rate == 200


@pytest.mark.sweep
@pytest.mark.parametrize("change", SAME)
def test_it_reads_like_the_clean_file(tmp_path, change):
    assert_reads_as(read(tmp_path, SAME[change]))


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "page"),
    [("кулак", "cp1251"), ("握拳", "gbk"), ("にぎる", "cp932"), ("Faust schließen", "cp1252")],
)
def test_legacy_code_pages(tmp_path, name, page):
    table = clean({"fist": name})
    assert_reads_as(read(tmp_path, csv(table).encode(page)), table)


def test_any_other_code_page_can_be_named(tmp_path, caplog):
    table = clean({"fist": "γροθιά"})
    read(tmp_path, csv(table).encode("cp1253"))
    assert "--encoding" in caplog.text
    assert_reads_as(read(tmp_path, csv(table).encode("cp1253"), encoding="cp1253"), table)


@pytest.mark.sweep
@pytest.mark.parametrize("rate", [7.6923, 50, 256, 800, 1000, 1259.26, 2048, 4000])
@pytest.mark.parametrize(("scale", "decimals"), [(1, 6), (1, 3), (1e3, 0), (1e6, 0)])
def test_any_rate_in_any_unit_and_rounding(tmp_path, rate, scale, decimals):
    times = (np.arange(1500) / rate * scale).round(decimals)
    assert read(tmp_path, timed(times)).rate == pytest.approx(rate, rel=0.025)


def test_numeric_labels_are_names_and_can_be_mapped(tmp_path):
    table = CLEAN.assign(label=np.arange(1500) // 500 * 1.0)
    for header in (True, False):
        found = read(tmp_path, csv(table, header=header), labels={0: "rest", "2": ""})
        assert (found.channels, [name for name, _ in found.trials()]) == (8, ["rest", "1"])


@pytest.mark.parametrize(
    "header", [range(10), [f"Var{n}" for n in range(1, 11)], ["time", *NAMES, "state"]]
)
def test_numeric_labels_without_a_telling_name_are_no_electrode(tmp_path, header):
    table = CLEAN.assign(label=(np.arange(1500) // 500).astype(str))
    assert_reads_as(read(tmp_path, csv(table, header=list(header))), table)


@pytest.mark.parametrize("rows", [8, 1500])
def test_a_counter_is_no_electrode_even_if_it_wraps_or_the_file_is_short(tmp_path, rows):
    table = CLEAN.assign(time=np.arange(1500) % 16, label="fist")[:rows]
    assert_reads_as(read(tmp_path, csv(table, header=False), rate=200), table)


def test_an_odd_column_with_a_made_up_name_is_reported(tmp_path, caplog):
    read(tmp_path, csv(CLEAN[NAMES].assign(tilt=SLOW), header=list(range(9))), rate=200)
    assert "Unlike the other electrodes: '8'" in caplog.text


def test_a_first_row_that_counts_is_data_under_a_header(tmp_path):
    ramp = np.arange(400).reshape(50, 8)
    found = read(tmp_path, csv(pd.DataFrame(ramp, columns=NAMES)), rate=200)
    np.testing.assert_array_equal(found.samples, ramp)


def test_a_dead_electrode_at_the_end_completes_the_ring(tmp_path, caplog):
    table = CLEAN.assign(ch8=0)
    assert_reads_as(read(tmp_path, csv(table, header=False)), table)
    assert "column 9 for a dead electrode" in caplog.text


def test_atc_counts_without_a_header(tmp_path):
    codes = np.arange(400) // 20 % 2
    means = np.array([[0.3] * 7, [9, 5, 1, 1, 2, 1, 3]])
    counts = np.random.default_rng(0).poisson(means[codes])
    table = pd.DataFrame(np.column_stack([np.arange(400) * 130, counts, codes]))
    found = read(tmp_path, csv(table, header=False))
    np.testing.assert_array_equal(found.samples, counts)
    assert found.labels.tolist() == list(map(str, codes))
    assert found.rate == pytest.approx(1 / 0.13, rel=1e-3)


def test_opensignals_names_its_columns_in_a_comment(tmp_path):
    analog = CLEAN[NAMES[:6]].round().astype(int) + 512
    names = ["nSeq", "I1", "I2", "O1", "O2", *(f"A{n}" for n in range(1, 7))]
    device = json.dumps({"20:16": {"column": names, "sampling rate": 1000}})
    rows = np.column_stack([np.arange(1500) % 16, np.zeros((1500, 4), int), analog])
    body = csv(pd.DataFrame(rows), sep="\t", header=False).replace("\n", "\t\n")
    found = read(tmp_path, f"# OpenSignals Text File Format\n# {device}\n# EndOfHeader\n{body}")
    np.testing.assert_array_equal(found.samples, analog)
    assert found.rate == 1000


def test_one_name_for_every_sensor_over_rows_of_rates_and_periods(tmp_path):
    above = "".join(", ".join([cell] * 8) + "\n" for cell in ("EMG 1 (mV)", "200 Hz", "0.005 s"))
    found = read(tmp_path, above + csv(CLEAN[NAMES], header=False))
    np.testing.assert_allclose(found.samples, CLEAN[NAMES])
    assert found.rate == 200


def test_broken_lines_are_counted_and_a_cut_label_is_mended(tmp_path, caplog):
    lines = TEXT.splitlines()
    lines[10], lines[20], lines[30] = lines[10][:18], lines[20] + lines[21], '0.1,"2,3'
    lines[40] = re.sub(",[^,]*", ",NaN", lines[40], count=1)
    with pytest.raises(eo.EmgOrientError, match=r"NaN or infinite, first in line 41.*--mend-nan"):
        read(tmp_path, "\n".join(lines))
    assert_reads_as(
        read(tmp_path, "\n".join(lines)[:-3], mend_nan=True), CLEAN.drop([9, 19, 29, 39])
    )
    assert "4 broken lines (line 11, 21, 31, 41)" in caplog.text


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("content", "option"),
    [
        (csv(CLEAN.drop(columns="time")), "--rate"),
        (timed(1.54e15), "--rate"),
        (csv(CLEAN.assign(label=SLOW), header=False), "--channels"),
        (
            csv(CLEAN.assign(**{f"rms{n}": SLOW for n in range(8)})).replace("ch", "raw"),
            "--channels",
        ),
        (headed("time,flex1,flex2,flex3,flex4,flex5,ext1,ext2,ext3,label"), "--channels"),
        (
            csv(CLEAN.assign(**{f"q{n}": SLOW for n in range(4)})).replace(
                ",".join(NAMES), "FCR,FCU,PL,ECU,EDC,ECRB,ECRL,BR"
            ),
            "--channels",
        ),
        (headed("time,ch1,ch2,hc3,ch4,ch5,ch6,ch7,ch8,label"), "--channels"),
        (csv(CLEAN.assign(ch3=np.where(CLEAN.index % 4, 1, np.nan))), "broken lines"),
        (csv(CLEAN, sep=";", decimal=",").replace(";", ","), "decimal commas"),
        (TEXT.splitlines()[0], "no rows"),
        ("", "empty"),
        (bytes(range(256)) * 20, "not text|no rows"),
    ],
    ids=range(12),
)
def test_what_is_unclear_is_named(tmp_path, content, option):
    with pytest.raises(eo.EmgOrientError, match=option):
        read(tmp_path, content)


@pytest.mark.slow
def test_the_options_settle_it_but_never_make_time_an_electrode(tmp_path):
    text = csv(CLEAN.assign(extra=SLOW, note="x"), header=False)
    for channels in ("2-9", "8", range(2, 10)):
        assert_reads_as(read(tmp_path, text, channels=channels, label_column=10))
    assert_reads_as(read(tmp_path, TEXT, channels="CH1, ch2,4-9"))
    assert read(tmp_path, TEXT, label_column="none").labels is None
    with pytest.raises(eo.EmgOrientError, match="takes 'time' for an electrode"):
        read(tmp_path, TEXT, channels="1-8")


def test_a_formula_stays_text_on_the_way_out_and_returns_on_the_way_in(tmp_path):
    table = clean({"fist": "=SUM(A1)", "flexion": "-up"})
    written = table.assign(label=table.label.map(as_text_cell))
    assert not any(label.startswith(("=", "-")) for label in written.label)
    assert_reads_as(read(tmp_path, csv(written)), table)


def test_inspect_shows_what_was_understood(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("timeflux_emgorient.cli.main.show_messages", lambda debug: None)
    read(tmp_path, SAME["other sensors"])
    assert main(["inspect", str(tmp_path / "me.csv")]) == 0
    assert re.search(r"Ignored: +'acc_x'", capsys.readouterr().out)
    assert main(["inspect", str(tmp_path / "me.csv"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["channels"], found["rate"], found["gestures"]["wave out"]["trials"]) == (
        8,
        200,
        1,
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_any_bytes_give_a_recording_or_our_own_error(tmp_path, seed):
    chance = random.Random(seed)
    pieces = [*b'",;\t \n\r#%.-e(\0\xff09', b"nan", b"1e999", b"12:30", b"time", b"\xff\xfe"]
    forms = [it.encode() if isinstance(it, str) else it for it in SAME.values()]
    outcomes = set()
    for _ in range(250):
        content = bytearray(chance.choice(forms)[: chance.choice([0, 9, 70, 300, 2500])])
        for _ in range(chance.choice([0, 1, 5, 60])):
            at, piece = chance.randint(0, len(content)), chance.choice(pieces)
            content[at : at + chance.randint(0, 9)] = piece if isinstance(piece, bytes) else [piece]
        try:
            recording = read(tmp_path, bytes(content), rate=chance.choice([None, 200]))
            outcomes.add(bool(np.isfinite(recording.samples).all()))
        except eo.EmgOrientError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
