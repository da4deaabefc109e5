"""Measured logs as tools and spreadsheets save them."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from sc3_allocator import InputError

TIMES_S = [0.0, 0.5, 1.0, 1.5, 2.0]
SNRS_DB = [12.5, 10.0, -3.25, 7.0, 15.5]
CLEAN = "time,cell,snr\n" + "".join(f"{t},a,{v}\n" for t, v in zip(TIMES_S, SNRS_DB, strict=True))
START = datetime(2024, 7, 31, 23, 59, 59)


def se_of(snr_db):
    return np.log2(1 + 10 ** (np.asarray(snr_db) / 10))


def with_stamps(spell, heading="time"):
    rows = (f"{spell(t)};{snr}\n" for t, snr in zip(TIMES_S, SNRS_DB, strict=True))
    return f"{heading};snr\n{''.join(rows)}"


def dated(date_format):
    return with_stamps(lambda t: (START + timedelta(seconds=t)).strftime(date_format))


@pytest.fixture
def replay(tmp_path, load_loop):
    def replay(content, keys=""):
        (tmp_path / "log.csv").write_bytes(content if type(content) is bytes else content.encode())
        return load_loop(f"{{trace: log.csv, {keys}}}").uplink

    return replay


FORMS = {
    "clean": CLEAN,
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "code page": f"Messfahrt Süd\n{CLEAN}".encode("cp1252"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "  "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "title and blank rows": "Drive test, run 3\n\n" + CLEAN.replace("\n", "\n\n"),
    "letter case and units": CLEAN.replace("time", "Time (s)").replace("snr", "SINR [dB]"),
    "ragged": CLEAN.replace("10.0", "10.0,extra") + "2.5,a\n",
    "repeated stamp": CLEAN.replace("0.5,", "0.5,a,99\n0.5,"),
    "missing values": CLEAN.replace("1.0,", "0.6,a,NA\n0.7,a,\n0.8,a,-999\n0.9,a,#N/A\n1.0,"),
    "newest first": "time,cell,snr\n" + "\n".join(CLEAN.splitlines()[:0:-1]),
    "milliseconds": with_stamps(lambda t: round(1e3 * t), "time_ms"),
    "epoch s": with_stamps(lambda t: 1721636168 + t),
    "epoch ms": with_stamps(lambda t: 1721636168000 + round(1e3 * t)),
    "epoch ns": with_stamps(lambda t: 1721636168 * 10**9 + round(1e9 * t)),
    "iso": dated("%Y-%m-%dT%H:%M:%S.%fZ"),
    "day first": dated("%d.%m.%Y %H:%M:%S,%f"),
    "month first": dated("%m/%d/%Y %I:%M:%S.%f %p"),
    "past midnight": dated("%H:%M:%S.%f"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_files_link(replay, form):
    link = replay(FORMS[form])
    assert link.times_s == pytest.approx(TIMES_S)
    assert link.samples_se == pytest.approx(se_of(SNRS_DB))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,snr,sinr\n0,1,2\n", ":1: set value_column to one of the columns 'snr', 'sinr'"),
        ("time,level\n0,1\n", ":1: set value_column to one of"),
        ("0,1\n1,2\n", ": has no header row"),
        ("time,snr\n0,5,12,5\n1,0,10,0\n", ":2: .* a comma may be a decimal one"),
        ("time,snr\n0,1\n1,high\n", ":3: snr: must be a level"),
        ("time,snr\n01/02/2024 1:00,1\n02/02/2024 1:00,2\n", ":3: .* can be day or month first"),
        ("time,snr\n0,1\n1,2\n2,3\n0,4\n1,5\n", ":5: the time goes back from '2' to '0'"),
        ("time,snr\n1.72164E+12,1\n1.72164E+12,2\n", ":2: a spreadsheet has rounded the time"),
        ("time,snr\n0,NA\n", ": has no values in the column 'snr'"),
    ],
)
def test_an_unclear_log_is_refused_with_the_cause(replay, content, message):
    with pytest.raises(InputError, match=f"site.yaml:6: loop 'arm': uplink.trace: .*csv{message}"):
        replay(content)


def test_a_sample_holds_until_the_next_and_the_log_repeats(replay):
    link = replay(CLEAN, "start: 0.5 s")
    assert [link.se_at(t) for t in (0, 0.49, 0.5, 2.0)] == pytest.approx(
        se_of([10, 10, -3.25, 12.5])
    )


def test_a_long_gap_can_be_an_outage(replay):
    link = replay("t,cqi\n0,7\n1,7\n60,9\n", "max_gap: 2 s")
    assert [link.se_at(t) for t in (2, 30, 60)] == [1.4766, 0, 2.4063]


@pytest.mark.parametrize("name", ["cicv5g_urban_n78_10ms_01", "cicv5g_w2s_n8_v30_run01"])
def test_the_public_drive_tests_replay_their_sinr(test_data, replay, name):
    path = test_data / "traces" / f"{name}.txt"
    stamps_ms, sinr_db = np.loadtxt(path, skiprows=1, usecols=(0, 8)).T
    link = replay(path.read_bytes(), "time_column: pub_time, value_column: sinr")
    last_of_stamp = np.append(np.diff(stamps_ms) > 0, True)
    replayed = [link.se_at(t) for t in (stamps_ms - stamps_ms[0])[last_of_stamp] / 1e3]
    assert replayed == pytest.approx(se_of(sinr_db[last_of_stamp]))
