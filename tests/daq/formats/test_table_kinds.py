"""Lines of several kinds in one table: marks, long form, and samples over several lines."""

from contextlib import suppress
from itertools import permutations

import numpy as np
import pytest

from daq import DaqError
from daq.formats.table.learning import learn_layout
from daq.formats.table.lines import LineSplitter
from daq.formats.table.numerals import Numerals
from tests.daq.recordings import RATE_HZ, SHAFT_HZ, SIGNAL, TIMES_S, replay_text, rows, text_of

MARKS_S = np.arange(1, 19) / SHAFT_HZ
ACCEL, TACHO = SIGNAL.T
ROUNDS = 15


def lines_of(*templates):
    """The lines of each sample in turn."""
    return [line for sample in zip(*map(rows, templates), strict=True) for line in sample]


def with_marks(sample, mark, times_s=MARKS_S):
    timed = [
        (t, line)
        for t, text in zip(TIMES_S, rows(sample), strict=True)
        for line in text.split("\n")
    ]
    timed += [
        (t, mark.format(t=t, us=round(t * 1e6), ms=t * 1e3, n=n, level=1 - n % 2))
        for n, t in enumerate(times_s)
    ]
    return [line for _, line in sorted(timed, key=lambda pair: pair[0])]


def table(lines, piece=10**6):
    """Each column's values by its name or number, and the layout."""
    layout = learn_layout(lines, decimal=None, name="log")
    body = lines[layout.first_row :]
    read = np.vstack([layout.read(body[n : n + piece]) for n in range(0, len(body), piece)])
    return {c.name or c.number: read[:, n] for n, c in enumerate(layout.columns)}, layout


def filled(values):
    return values[np.isfinite(values)]


def broken(columns):
    return int(np.isnan(np.column_stack(list(columns.values()))).all(axis=1).sum())


@pytest.mark.parametrize(
    ("header", "sample", "mark", "names"),
    [
        ("us,a", "{us},{a}", "HALL,{us}", ["us", "a", "HALL"]),
        ("", "{us} {a}", "T{us}", [1, 2, "T"]),
        ("kind,us,a", "acc,{us},{a}", "mark,{us}", ["us", "a", "mark"]),
        ("kind,us,a", "acc,{us},{a}", "hall,{us},", ["us", "a", "hall"]),
        ("us;type;a", "{us};S;{a}", "{us};P;", ["us", "a", "P"]),
        ("kind,us,a", "A,{us},{a}", "H,{us},1", ["us", "a", "H"]),
        ("us,a", "{us},{a}", "REV,{n},{us}", ["us", "a", "REV"]),
        ("us,a", "{us},{a}", "Hall pulse at {ms:.3f} ms", ["us", "a", "Hall pulse at ms"]),
        ("", "us:{us} a:{a}", "us:{us} tacho:1", ["us", "a", "tacho"]),
        ("", '{{"us": {us}, "a": {a}}}', '{{"hall": {us}}}', ["us", "a", "hall"]),
        ("", "us: {us}\na: {a}", "HALL {us}", ["us", "a", "HALL"]),
    ],
)
@pytest.mark.parametrize("piece", [7, 10**6])
def test_a_mark_on_a_line_of_its_own_keeps_its_time(header, sample, mark, names, piece):
    columns, layout = table([header, *with_marks(sample, mark)], piece)
    assert list(columns) == names
    assert [column.is_event for column in layout.columns] == [False, False, True]
    times, accel, marks = columns.values()
    np.testing.assert_allclose(times[marks == 1], MARKS_S * 1e6, atol=1)
    np.testing.assert_array_equal(filled(accel), ACCEL)
    assert not broken(columns)


@pytest.mark.parametrize("mark", ["HALL", "HALL,{us}", "tick {n}"])
def test_a_mark_without_a_common_clock_keeps_its_place(mark):
    columns, _ = table(with_marks("{a}", mark))
    accel, marks = columns.values()
    before = np.cumsum(np.isfinite(accel))[marks == 1]
    np.testing.assert_array_equal(before, np.searchsorted(TIMES_S, MARKS_S, "right"))


@pytest.mark.parametrize("width", [0.1, 0.9])
def test_lines_at_both_edges_keep_their_levels(width):
    edges_s = (MARKS_S[:-1, None] + [0, width / SHAFT_HZ]).ravel()
    columns, _ = table(with_marks("{us},{a}", "HALL,{us},{level}", edges_s))
    times, _, marks = columns.values()
    np.testing.assert_allclose(times[marks == 1], edges_s[::2] * 1e6, atol=1)
    np.testing.assert_allclose(times[marks == 0], edges_s[1::2] * 1e6, atol=1)
    assert not broken(columns)


@pytest.mark.parametrize(
    "status",
    ["uptime {us}", "Tacho: 1482", "RPM: 1482", "Battery at 87 percent", "# saved {us}", "OK"],
)
def test_a_line_of_status_is_neither_a_mark_nor_a_gap(status):
    columns, _ = table(with_marks("{us},{a}", status, np.arange(1, 7) / 10))
    assert (list(columns), broken(columns)) == ([1, 2], 0)


@pytest.mark.parametrize(
    ("sample", "extra"),
    [
        ("{us},{a}", ",1"),
        ("{us},{a},", "1"),
        ("{us},{a},", "X"),
        ("us:{us} a:{a}", " tacho:1"),
        ("us:{us} a:{a}", " HALL"),
    ],
)
def test_a_cell_that_is_only_there_at_the_mark_is_a_column(sample, extra):
    lines = [line + extra * (n % 81 == 5) for n, line in enumerate(rows(sample))]
    _, accel, marks = table(lines)[0].values()
    np.testing.assert_array_equal(accel, ACCEL)
    np.testing.assert_array_equal(np.flatnonzero(marks == 1), np.arange(5, len(lines), 81))


@pytest.mark.parametrize(
    ("header", "templates", "names", "unit"),
    [
        ("t,sensor,value (g)", ["{t},left,{a}", "{t},right,{k}"], ["left", "right"], "g"),
        ("", ["CH1 {t} {a}", "CH2 {t} {k}"], ["CH1", "CH2"], ""),
        ("t,channel,value", ["{t},1,{a}", "{t},2,{k}"], ["channel 1", "channel 2"], ""),
        ("", ["{t},0,{a}", "{t},1,{k}"], ["sensor 0", "sensor 1"], ""),
        ("t,name,value,unit", ["{t},a,{a},g", "{t},tacho,{k},V"], ["a", "tacho"], "g"),
        ("t,sensor,axis,value", ["{t},A,x,{a}", "{t},A,y,{k}"], ["A x", "A y"], ""),
        ("", ["t:{t} left:{a}", "t:{t} right:{k}"], ["left", "right"], ""),
        ("", ["t:{t} id:1 x:{a}", "t:{t} id:2 x:{k}"], ["id 1", "id 2"], ""),
        (
            "",
            [f'{{{{"t":{{t}},"id":"{s}","x":{v}}}}}' for s, v in (("a", "{a}"), ("b", "{k}"))],
            ["a", "b"],
            "",
        ),
        ("time,sensor,value", ["10:15:{t:07.4f},a,{a}", "10:15:{t:07.4f},b,{k}"], ["a", "b"], ""),
    ],
)
@pytest.mark.parametrize("skipped", [0, 1])
def test_long_form_gives_a_column_to_each_sensor(header, templates, names, unit, skipped):
    columns, layout = table([header, *lines_of(*templates)[skipped:]])
    assert list(columns)[1:] == names
    assert layout.columns[1].unit == unit
    np.testing.assert_array_equal(filled(columns[names[0]]), ACCEL[skipped:])
    np.testing.assert_array_equal(filled(columns[names[1]])[1 - len(TACHO) :], TACHO[1:])


def test_long_form_may_be_sorted_by_sensor():
    columns, _ = table(
        [
            "t;variable;value",
            *(x.replace(".", ",") for x in rows("{t:.4f};a;{a:.4f}") + rows("{t:.4f};tacho;{k}")),
        ]
    )
    np.testing.assert_array_equal(filled(columns["a"]), ACCEL)
    np.testing.assert_array_equal(filled(columns["tacho"]), TACHO)


@pytest.mark.parametrize("heading", ["state", "type"])
def test_a_state_that_changes_now_and_then_is_no_sensor(heading):
    lines = [f"{line},{'idle' if n < 500 else 'run'}" for n, line in enumerate(rows("{t},{a}"))]
    columns, _ = table([f"t,a,{heading}", *lines])
    np.testing.assert_array_equal(columns["a"], ACCEL)


EXAMPLES = {
    "Adafruit MPU6050": (
        [
            "Acceleration X: {a}, Y: 0.1, Z: 9.8 m/s^2",
            "Rotation X: 0.0, Y: 0.1, Z: -0.2 rad/s",
            "Temperature: 25.3 degC",
        ],
        {
            "Acceleration X": "m/s^2",
            "Acceleration Y": "m/s^2",
            "Rotation X": "rad/s",
            "Temperature": "°C",
        },
    ),
    "Adafruit LSM6DS": (
        [
            "\t\tTemperature 25.1 deg C",
            "\t\tAccel X: {a} \tY: 0.2 \tZ: 9.8 m/s^2 ",
            "\t\tGyro X: 0.1 \tY: 0.2 \tZ: 0.3 radians/s ",
        ],
        {"Accel X": "m/s^2", "Gyro Y": "rad/s"},
    ),
    "SparkFun LSM6DS3": (
        [
            "Accelerometer:",
            " X1 = {a}",
            " Y1 = 0.1",
            " Z1 = 1.0",
            "Gyroscope:",
            " X1 = 7.1",
            " Y1 = 7.2",
            " Z1 = 7.3",
            "Thermometer:",
            " Degrees C1 = 25.1",
        ],
        {"Accelerometer X1": "", "Gyroscope Z1": ""},
    ),
    "SparkFun LSM9DS1": (
        [
            "G: 1.0, 2.0, 3.0 deg/s",
            "A: {a}, 0.1, 1.0 g",
            "M: 0.1, 0.2, 0.3 gauss",
            "Pitch, Roll: 1.5, 2.5",
        ],
        {"A X": "g", "G Y": "deg/s"},
    ),
    "MPU6050_WE": (
        [
            "Acceleration in g (x,y,z):",
            "{a}   0.1   1.0",
            "Resultant g: 1.0",
            "Gyroscope data in degrees/s: ",
            "1.0   2.0   3.0",
            "*" * 20,
        ],
        {"Acceleration X": "g", "Gyroscope data Z": "deg/s"},
    ),
    "Teleplot": ([">a:{a}", ">b:0.5"], {"a": "", "b": ""}),
    "numbered": (["CH1: {a}", "CH2: 0.5"], {"CH1": "", "CH2": ""}),
}


@pytest.mark.parametrize("example", EXAMPLES)
@pytest.mark.parametrize("stamp", ["", "10:15:07.{ms:03} -> "])
def test_a_sample_over_several_lines_is_one_row(example, stamp):
    templates, units = EXAMPLES[example]
    lines = lines_of(*(stamp + x for x in [*templates, "Tacho: {k}"]))[: 400 * (len(templates) + 1)]
    columns, layout = table(["Sensor found!", "Range set to: +-8G", *lines], piece=1001)
    assert {c.name: c.unit for c in layout.columns}.items() >= units.items()
    assert sum(column.is_time_of_day for column in layout.columns) == bool(stamp)
    np.testing.assert_array_equal(columns[next(iter(units))], ACCEL[:400])
    np.testing.assert_array_equal(columns["Tacho"], TACHO[:400])


@pytest.mark.parametrize(
    "order", [["t: {us}", "a: {a}", "tacho: {k}"], ["a: {a}", "b: 1.5", "tacho: {k}"]]
)
@pytest.mark.parametrize("skipped", [1, 2])
def test_where_the_log_begins_does_not_pair_a_value_with_the_next_samples_tacho(order, skipped):
    columns, _ = table(lines_of(*order)[skipped:])
    np.testing.assert_array_equal(filled(columns["a"]), ACCEL[1:])
    np.testing.assert_array_equal(filled(columns["tacho"]), TACHO[1:])


@pytest.mark.parametrize("seed", range(4))
def test_a_lost_or_garbled_line_costs_its_own_sample_and_no_other(seed):
    rng = np.random.default_rng(seed)
    lines = lines_of("Accel X: {a}, Y: {a}, Z: {a} g", "Temp: 25.0", "Tacho: {k}")
    spoilt = rng.choice(np.arange(2, len(SIGNAL) - 2, 3), 40, replace=False)
    for sample in spoilt:
        at = 3 * sample + rng.integers(3)
        lines[at] = rng.choice(["Battery low!", lines[at][:4], "\ufffd" + lines[at]])
    expected = ACCEL.copy()
    expected[spoilt] = np.nan
    np.testing.assert_array_equal(table(lines, piece=100)[0]["Accel Z"], expected)


def test_a_tachos_column_is_kept_while_it_is_empty():
    assert list(table(["us,a,tacho,spare", *rows("{us},{a},,")])[0]) == ["us", "a", "tacho"]


def test_a_first_row_with_a_word_in_it_is_no_header():
    columns, _ = table(["t,a,k", "0.0000,about 0.8,true", *rows("{t},{a},{k}")[1:]])
    assert list(columns) == ["t", "a", "k"]


def test_kinds_that_neither_take_turns_nor_have_times_are_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(DaqError, match="time in every line"):
        table([f"{rng.choice(['left', 'right'])}: {a}" for a in ACCEL])


@pytest.mark.parametrize("tags", [("left", "right"), ("1", "2")])
def test_a_sensor_whose_rows_begin_after_the_first_pages_is_a_channel_of_its_own(tmp_path, tags):
    lines = [f"{n},{tag},{n % 7 + 10 * k}" for k, tag in enumerate(tags) for n in range(21_000)]
    got = replay_text(tmp_path, ["time_ms,sensor,value", *lines])
    np.testing.assert_array_equal(got.samples, np.arange(21_000)[:, None] % 7 + [0, 10])


def test_a_kind_that_begins_after_the_first_pages_is_read(tmp_path):
    times_s = np.arange(30_000) / RATE_HZ
    lines = rows("{us},{a}", times_s)
    for n in range(29_900, 24_000, -81):
        lines.insert(n, f"HALL,{500 * n - 100}")
    assert replay_text(tmp_path, ["us,a", *lines]).names == ["a", "HALL"]


@pytest.mark.parametrize("first", [0, 7])
@pytest.mark.parametrize("header", [["accel,tacho"], ["accel,tacho", "(g),(V)"]])
def test_a_repeated_header_is_no_gap(tmp_path, header, first):
    lines = [x for n, row in enumerate(rows("{a},{k}")) for x in [*header * (n % 20 == first), row]]
    got = replay_text(tmp_path, lines, rate_hz=RATE_HZ)
    assert (got.names, got.gaps) == (["accel", "tacho"], [])
    np.testing.assert_array_equal(got.samples, SIGNAL)


@pytest.mark.parametrize("fill", [b"\0", b"\xff"])
@pytest.mark.parametrize("length", [100, 600_000])
def test_what_a_power_cut_leaves_unwritten_costs_only_the_line_that_it_cut(tmp_path, fill, length):
    text = text_of(["t_us,tacho,accel", *rows("{us},{k},{a}")]).encode()
    for content, codes, count in [(text, [], 1500), (text[:-2], ["truncated"], 1499)]:
        got = replay_text(tmp_path, content + fill * length)
        assert got.codes == codes
        np.testing.assert_array_equal(got.samples[:, 1], ACCEL[:count])
    middle = text.index(b"\n", len(text) // 2) - 2
    spoilt = text[:middle] + fill * length + text[middle + 2 :]
    lines = LineSplitter("utf-8", "log").text(spoilt).splitlines()
    accel = table(lines)[0]["accel"]
    assert np.isnan(accel).sum() == 1
    np.testing.assert_array_equal(filled(accel), ACCEL[np.isfinite(accel)])


@pytest.mark.parametrize(
    "words",
    ["WAHR FALSCH", "VRAI FAUX", "VERDADERO FALSO", "ИСТИНА ЛОЖЬ", "DOĞRU YANLIŞ", "on off"],
)
def test_words_for_true_and_false_are_levels(words):
    lines = [f"{a:.4f};{words.split()[int(1 - k)]}".replace(".", ",") for a, k in SIGNAL]
    columns, _ = table(["a;No", *lines])
    np.testing.assert_array_equal(np.column_stack([columns["a"], columns["No"]]), SIGNAL)


@pytest.mark.parametrize(
    "stamp",
    [
        "04-Mar-2026 13:15:{}", "4 March 2026 13:15:{}", "Mar 4, 2026 1:15:{} PM",
        "04. Mär 2026 13:15:{}", "Wed Mar 04 13:15:{} 2026", "2026-Mar-04 13:15:{}",
        "2026-3-4 13:15:{}",
    ],
)  # fmt: skip
@pytest.mark.parametrize("separator", [",", "\t"])
def test_a_date_in_any_spelling_is_no_channel(stamp, separator):
    template = separator.join([stamp.format("{t:07.4f}"), "{a}", "{k}"])
    columns, _ = table([separator.join(["time", "a", "k"]), *rows(template)])
    assert list(columns) == ["time", "a", "k"]
    np.testing.assert_allclose(columns["time"], 13.25 * 3600 + TIMES_S, rtol=1e-12)
    np.testing.assert_array_equal(columns["a"], ACCEL)


@pytest.mark.parametrize("stamp", ["10:15:07.{ms:03} -> ", "[2026-03-04 10:15:07.{ms:03}] "])
@pytest.mark.parametrize("separator", [",", " ", "\t"])
def test_a_header_beneath_a_terminals_stamps_names_the_channels(tmp_path, stamp, separator):
    header = stamp.format(ms=0) + separator.join(["micros", "accel (g)", "tacho"])
    got = replay_text(tmp_path, [header, *rows(stamp + separator.join(["{us}", "{a}", "{k}"]))])
    assert (got.rate_hz, got.names, got.units) == (RATE_HZ, ["accel", "tacho"], ["g", ""])
    np.testing.assert_array_equal(got.samples, SIGNAL)


@pytest.mark.parametrize("decimals", [4, 5, 6])
@pytest.mark.parametrize("group", [".", ""])
def test_decimal_points_that_a_spreadsheet_took_for_thousands_are_told(decimals, group):
    cells = [
        f"{a:.{decimals}f}" if abs(a) < 1 else f"{round(a * 10**decimals):,}".replace(",", group)
        for a in ACCEL
    ]
    with pytest.raises(DaqError, match="damaged"):
        table([f"{n};{cell}" for n, cell in enumerate(cells)])


@pytest.mark.parametrize("style", [".4g", ".5g", ".6g", ".3f"])
@pytest.mark.parametrize("gain", [1, 10, 1000])
def test_numbers_with_a_fixed_count_of_digits_are_not_called_damaged(style, gain):
    values = np.column_stack([ACCEL * gain, 0.01234 + 12.0123 * TACHO])
    columns, _ = table([f"0.00005;{a:{style}};{k:{style}}" for a, k in values])
    np.testing.assert_allclose(columns[2], values[:, 0], rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_numbers_that_are_read_in_bulk_are_those_that_python_reads(seed):
    rng = np.random.default_rng(seed)
    cells = [
        f"{rng.normal() * 10.0 ** rng.integers(-3, 8):.{rng.integers(8)}f}" for _ in range(3000)
    ]
    cells += [".5", "-.5", "5.", "007", "-0"]
    found = Numerals(" x:".join(cells).encode())
    assert found.values(found.starts, found.stops).tolist() == list(map(float, cells))


@pytest.mark.parametrize(
    "template",
    ["t:{us} a1:{a} k:{k}", "10:15:07.{ms:03} -> x={a} m/s^2, Temp. {k}", "{us};{a};{k}"],
)
@pytest.mark.parametrize("seed", range(3))
def test_garbled_lines_read_in_bulk_as_they_do_one_by_one(template, seed):
    rng, lines = np.random.default_rng(seed), rows(template)[:200]
    form = learn_layout(lines, decimal=None, name="log").form
    for _ in range(40):
        garbled = lines[:40]
        for n in rng.integers(40, size=rng.integers(1, 3)):
            at, cut = rng.integers(len(lines[n])), rng.integers(3)
            garbled[n] = lines[n][:at] + rng.choice(["", "-", ".", "7", "x"]) + lines[n][at + cut :]
        slowly, quickly = np.vstack([form.read([line]) for line in garbled]), form.read(garbled)
        is_whole = np.isfinite(slowly).all(axis=1)
        np.testing.assert_allclose(quickly[is_whole], slowly[is_whole], rtol=1e-15)
        np.testing.assert_array_equal(np.isnan(quickly), np.isnan(slowly))


LOGS = [
    with_marks("acc,{us},{a}", "HALL,{us},{level}", np.arange(1, 9) / 100)[:180],
    with_marks("{a}", "tick {n}", np.arange(1, 9) / 100)[:180],
    ["t,sensor,value", *lines_of("{t},1,{a}", "{t},2,{k}")[:180]],
    lines_of("t: {us}", "Accel:", "X = {a}", "Y = {a}", "tacho: {k}")[:180],
    ["t;a;k", *rows("4 Mar 2026 13:15:{t:07.4f};{a};WAHR")[:180]],
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(len(LOGS)))
def test_a_log_that_is_spoilt_at_random_is_read_or_refused(tmp_path, seed):
    rng = np.random.default_rng(seed)
    scraps = [line for log in LOGS for line in log[:6]] + ["", ",", "nan", "1e999", "\0", "HALL"]
    for _ in range(ROUNDS):
        lines = LOGS[seed][: rng.choice([5, 20, 180])]
        for n in rng.integers(len(lines), size=rng.choice([1, 5, 60])):
            lines[n] = lines[n][: rng.integers(20)] * rng.integers(2) + rng.choice(scraps)
        with suppress(DaqError):
            got = replay_text(tmp_path, lines, rate_hz=rng.choice([None, RATE_HZ]))
            assert np.isfinite(got.samples).all()


def test_shapes_that_take_turns_amid_prose_alone_end_in_no_traceback(tmp_path):
    words = ("".join(word) for word in permutations("abcdefg"))
    lines = [x for line in lines_of("x: {a}", "y: {a}")[:300] for x in (line, next(words))]
    with pytest.raises(DaqError, match="several kinds"):
        replay_text(tmp_path, lines, rate_hz=RATE_HZ)
