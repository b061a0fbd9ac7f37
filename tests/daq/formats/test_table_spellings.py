"""Tables that spell, order or break their rows in ways of their own: read right, or told."""

import numpy as np
import pytest

from daq import DaqError
from daq.files import RateUnknown
from daq.formats.rows.names import name_and_unit
from daq.formats.table.cells import is_stamp, seconds_of_day
from tests.daq.formats.test_table_kinds import (
    ACCEL,
    MARKS_S,
    TACHO,
    broken,
    filled,
    lines_of,
    table,
    with_marks,
)
from tests.daq.recordings import RATE_HZ, SIGNAL, TIMES_S, replay_text, rows, text_of

PUTTY = "=~=~=~=~= PuTTY log 2026.03.04 10:15:07 =~=~=~=~="


@pytest.mark.parametrize("sample", ["{us},{a:.3f}", "{us},{a:.4f}"])
def test_the_times_of_marks_beside_small_values_are_no_spreadsheets_damage(sample):
    lines = with_marks(sample, "HALL,{us}")
    columns, _ = table(["us,a", *(x for x in lines if "HALL" in x or ",0." in x or ",-0." in x)])
    assert len(filled(columns["HALL"])) == len(MARKS_S)


def test_a_number_that_stands_for_no_value_is_no_spreadsheets_damage():
    cells = [f"{n},{-9999 if n % 20 == 7 else round(a / 2, 3)}" for n, a in enumerate(ACCEL)]
    assert list(table(["n,a", *cells])[0]) == ["n", "a"]


@pytest.mark.parametrize("mark", ["Pulse at {us} us", "hall {us}", "hall,{us}"])
def test_marks_with_bare_numbers_do_not_outvote_labelled_samples(mark):
    columns, layout = table(with_marks("us:{us} a:{a}", mark, np.arange(1, 140) / 190))
    np.testing.assert_array_equal(filled(columns["a"]), ACCEL)
    assert layout.columns[-1].is_event


@pytest.mark.parametrize("mark", ["HALL,{us}", "HALL,{ms:.3f}"])
def test_marks_may_be_listed_after_all_the_samples(mark):
    lines = sorted(with_marks("{us},{a}", mark), key=lambda line: "HALL" in line)
    columns, _ = table(["us,a", *lines])
    np.testing.assert_allclose(columns["us"][columns["HALL"] == 1], MARKS_S * 1e6, atol=1)


def test_a_mark_that_gives_the_length_of_its_turn_keeps_its_place():
    columns, _ = table(["us,a", *with_marks("{us},{a}", f"HALL,{1e6 * MARKS_S[0]:.0f}")])
    before = np.cumsum(np.isfinite(columns["a"]))[columns["HALL"] == 1]
    np.testing.assert_array_equal(before, np.searchsorted(TIMES_S, MARKS_S, "right"))


@pytest.mark.parametrize(
    ("above", "order", "skipped"),
    [
        ("Ready", ["a: {a}", "micros: {us}", "tacho: {k}", ""], 0),
        (PUTTY, ["tacho: {k}", "a: {a}", ""], 1),
        (PUTTY, ["tacho: {k}", "a: {a}", "-----"], 1),
        (PUTTY, ["tacho: {k}", "", "a: {a}", "", "", ""], 2),
        (PUTTY, ["micros: {us}", "tacho: {k}", "a: {a}"], 2),
        ("Ready", ["tacho: {k}", "a: {a}"], 0),
    ],
)
def test_a_break_the_time_or_the_boot_shows_where_a_sample_starts(tmp_path, above, order, skipped):
    got = replay_text(tmp_path, [above, *lines_of(*order)[skipped:]], rate_hz=RATE_HZ)
    samples = got.samples[:, [got.names.index("a"), got.names.index("tacho")]]
    np.testing.assert_array_equal(samples, SIGNAL[bool(skipped) :])
    assert got.codes == []


@pytest.mark.parametrize(
    ("above", "order", "codes"),
    [
        (PUTTY, ["a: {a}", "tacho: {k}"], ["line-order"]),
        (PUTTY, ["ch1: {a}", "ch2: {k}"], ["line-order"]),
        ("Ready", ["a: {a}", "micros: {us}", "tacho: {k}"], ["line-order"]),
        (PUTTY, ["a: {a}", "micros: {us}", "tacho: {k}", ""], ["line-order"]),
        (PUTTY, ["a: {a}", "b: {a}"], []),
    ],
)
def test_a_tachos_line_that_may_be_the_next_samples_is_told(tmp_path, above, order, codes):
    got = replay_text(tmp_path, [above, *lines_of(*order)], rate_hz=RATE_HZ)
    assert [code for code in got.codes if code != "truncated"] == codes


@pytest.mark.parametrize("header", ["us,tacho,a", "us,b,a,tacho"])
def test_a_header_that_returns_in_another_order_is_refused(header):
    lines = rows("{us},{a},{k}")
    with pytest.raises(DaqError, match=f"change places.*{header}"):
        table(["us,a,tacho", *lines[:1400], header, *lines[1400:]])


@pytest.mark.parametrize(
    ("header", "template", "unit"),
    [
        ("t,a,k", "{t},{value}{unit},{k}", "V"),
        ("t,a,k", "{t} s,{value} {unit},{k} V", "V"),
        ("", "t={t} a={value} {unit} k={k}", "g"),
        ("t,a,unit,k", "{t},{value},{unit},{k}", "m/s"),
    ],
)
def test_cells_whose_units_differ_by_a_prefix_are_one_channel(header, template, unit):
    lines = [
        template.format(t=t, k=k, value=f"{a * 1e3:.1f}", unit="m" + unit)
        if abs(a) < 1
        else template.format(t=t, k=k, value=a, unit=unit)
        for t, (a, k) in zip(TIMES_S, SIGNAL, strict=True)
    ]
    np.testing.assert_allclose(table([header, *lines])[0]["a"], ACCEL, rtol=1e-12)


def test_columns_that_each_keep_to_one_prefix_keep_their_units():
    _, layout = table(rows("t={t} s, a={a} mV, k={k} V"))
    assert [column.unit for column in layout.columns] == ["s", "mV", "V"]


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        ("ИСТИНА ЛОЖЬ", "cp1251"),
        ("PRAWDA FAŁSZ", "cp1250"),
        ("真 假", "utf-8"),
        ("on aus", "ascii"),
    ],
)
@pytest.mark.parametrize("heading", ["tacho", "D2"])
def test_a_column_of_two_words_is_a_level_in_any_language(tmp_path, words, encoding, heading):
    lines = [f"{a};{words.split()[int(1 - k)]}" for a, k in SIGNAL]
    got = replay_text(tmp_path, text_of([f"a;{heading}", *lines]).encode(encoding), rate_hz=RATE_HZ)
    np.testing.assert_array_equal(got.samples, SIGNAL)


def test_a_word_that_is_known_says_which_level_is_high():
    lines = [f"{a};{'FA£SZ' if k else 'PRAWDA'}" for a, k in SIGNAL]
    np.testing.assert_array_equal(table(["a;tacho", *lines])[0]["tacho"], 1 - TACHO)


def test_a_tacho_that_says_one_word_but_for_a_few_cells_has_no_levels():
    lines = [f"{a};{'nein' if n % 200 else ''}" for n, a in enumerate(ACCEL)]
    assert list(table(["a;tacho", *lines])[0]) == ["a"]


def test_a_status_that_changes_at_random_is_no_channel():
    words = np.random.default_rng(0).choice(["fine", "late"], len(ACCEL), p=[0.95, 0.05])
    lines = [f"{a},{word}" for a, word in zip(ACCEL, words, strict=True)]
    assert list(table(["a,status", *lines])[0]) == ["a"]


@pytest.mark.parametrize("short", ["a", "b"])
def test_a_column_that_ends_early_is_kept(short):
    ended = rows(",,{t},{a}" if short == "a" else "{t},{a},,")
    columns, _ = table(["t1,a,t2,b", *rows("{t},{a},{t},{a}")[:400], *ended[400:]])
    np.testing.assert_array_equal(filled(columns[short]), ACCEL[:400])


def test_a_named_cell_that_only_some_rows_have_costs_no_row():
    lines = [x + f",{4 - n / 1e4}" * (n % 200 == 7) for n, x in enumerate(rows("{us},{a}"))]
    columns, _ = table(["us,a,vbat", *lines])
    np.testing.assert_array_equal(columns["a"], ACCEL)
    assert len(filled(columns["vbat"])) == 8


@pytest.mark.parametrize("brackets", ["()", "[]"])
def test_pythons_tuples_and_lists_are_rows(brackets):
    lines = [f"{brackets[0]}{a}, {bool(k)}{brackets[1]}" for a, k in SIGNAL]
    np.testing.assert_array_equal(np.column_stack([*table(lines)[0].values()]), SIGNAL)


def test_teleplots_lines_carry_their_milliseconds():
    columns, _ = table(lines_of(">a:{us}:{a}", ">tacho:{us}:{k}"))
    assert (list(columns), broken(columns)) == (["time_ms", "a", "tacho"], 0)
    np.testing.assert_array_equal(filled(columns["a"]), ACCEL)


def test_hexadecimal_values_are_numbers_and_an_address_is_not():
    counts = np.rint(2000 + 1000 * ACCEL).astype(int)
    np.testing.assert_array_equal(table(["a", *(f"0x{c:04X}" for c in counts)])[0]["a"], counts)
    assert list(table(["us,at,a", *rows("{us},0x68,{a}")])[0]) == ["us", "a"]


@pytest.mark.parametrize("spell", [str, lambda ms: f"{ms:03}".rstrip("0") or "0"])
def test_milliseconds_without_leading_or_without_trailing_zeros_are_told_apart(spell):
    times_ms = 2 * np.arange(1500)
    lines = [f"10:15:{10 + ms // 1000}.{spell(ms % 1000)},0.5" for ms in times_ms.tolist()]
    np.testing.assert_allclose(table(["t,a", *lines])[0]["t"], 36910 + times_ms / 1e3, rtol=1e-12)


@pytest.mark.parametrize("date", ["2026年03月04日", "2026년 3월 4일"])
def test_an_east_asian_date_is_no_channel(date):
    assert list(table(["t,a", *rows(date + " 10:15:{t:07.4f},{a}")])[0]) == ["t", "a"]


def test_a_number_that_goes_with_the_sensors_name_is_no_channel():
    lines = rows("0,{t},{a},a") + rows("1,{t},{k},tacho")
    assert list(table(["table,_time,_value,_field", *lines])[0]) == ["_time", "a", "tacho"]


@pytest.mark.parametrize(
    ("heading", "unit"), [("Degrees C", "°C"), ("temp_degF", "°F"), ("Degrees", "")]
)
def test_degrees_of_temperature_are_a_unit(heading, unit):
    assert name_and_unit(heading) == (heading, unit)


@pytest.mark.parametrize(("every", "is_told"), [(20, True), (300, False)])
def test_many_lines_that_cannot_be_read_are_told_with_one_of_them(tmp_path, every, is_told):
    lines = [x.replace(",", ",?") if n % every == 9 else x for n, x in enumerate(rows("{us},{a}"))]
    told = replay_text(tmp_path, ["t_us,a", *lines]).source.warnings
    assert [n.code for n in told] == ["unreadable-lines"] * is_told
    assert all("75 lines" in n.message and ",?" in n.message for n in told)


def test_a_refusal_for_unreadable_lines_quotes_one(tmp_path):
    with pytest.raises(DaqError, match=r"such as 'zq\d+zq' cannot be read"):
        replay_text(tmp_path, [f"zq{n}zq" for n in range(100)])
    lines = [x if n < 21_000 else f"{x}|7" for n, x in enumerate(rows("{us},1.5", range(50_000)))]
    with pytest.raises(DaqError, match=r"cannot be read, such as '\d+,1.5\|7'"):
        replay_text(tmp_path, ["t_us,a", *lines])


@pytest.mark.parametrize(
    "above", [["Abtastrate: 2.000 Hz"], ["Gyro sample rate: 1000 Hz", "Sample rate: 500 Hz"]]
)
def test_a_rate_that_is_stated_unclearly_is_quoted(tmp_path, above):
    with pytest.raises(RateUnknown, match=".*".join(above)):
        replay_text(tmp_path, [*above, "a;k", *(x.replace(".", ",") for x in rows("{a};{k}"))])


@pytest.mark.parametrize("full", [40, 400, 1400])
def test_a_pair_of_columns_may_end_early_without_its_separators(full):
    lines = rows("{t},{a},{t},{k}")[:full] + rows("{t},{a}")[full:]
    columns, _ = table(["t1,a,t2,b", *lines])
    np.testing.assert_array_equal(columns["a"], ACCEL)
    np.testing.assert_array_equal(filled(columns["b"]), TACHO[:full])


@pytest.mark.parametrize(
    "prefix",
    [
        "2025-05-09 13:22:52.{ms:03}\t",
        "10-24 08:31:06.{ms:03}  4321  4350 D Sensor  : ",
        "2025-05-09 13:22:52,{ms:03} - INFO - ",
    ],
)
def test_what_a_logger_prints_before_each_line_is_no_channel(tmp_path, prefix):
    got = replay_text(
        tmp_path, [prefix.format(ms=0) + "micros,a,k", *rows(prefix + "{us},{a},{k}")]
    )
    assert (got.rate_hz, got.names) == (RATE_HZ, ["a", "k"])
    np.testing.assert_array_equal(got.samples, SIGNAL)


@pytest.mark.parametrize("prefix", ["I ({n}) imu: ", "[{n}] ", "{n} ", "n:{n} "])
def test_a_count_that_lines_of_several_kinds_share_is_their_clock(tmp_path, prefix):
    got = replay_text(tmp_path, lines_of(prefix + "a={a}", prefix + "tacho={k}"), rate_hz=1000)
    assert (got.names, got.gaps) == (["a", "tacho"], [])
    np.testing.assert_allclose(got.samples, SIGNAL, atol=1e-9)


@pytest.mark.parametrize(
    ("stamp", "start_s"),
    [("0 days 00:00:{}", 0), ("2025-03-16T14:56:{}+02:00", 46560), ("21:00:{}-03:30", 1800)],
)
def test_a_stamp_may_count_days_or_have_a_zone(stamp, start_s):
    columns, _ = table(["t,a", *rows(stamp.format("{t:07.4f}") + ",{a}")])
    np.testing.assert_allclose(columns["t"], start_s + TIMES_S, atol=1e-9)


@pytest.mark.parametrize(
    ("first", "then"), [(["t,a (V)"], ["t,a (mV)"]), (["t,a", "s,g"], ["t,a", "s,mg"])]
)
def test_a_header_that_returns_in_other_units_is_refused(first, then):
    lines = rows("{t},{a}")
    with pytest.raises(DaqError, match="change units"):
        table([*first, *lines[:900], *then, *lines[900:]])


def test_a_tacho_of_two_words_may_have_empty_cells():
    words = ["NULL" if n % 20 == 3 else "ft"[int(k)] for n, k in enumerate(TACHO)]
    columns, _ = table(["a,tacho", *map("{},{}".format, ACCEL, words)])
    np.testing.assert_array_equal(columns["tacho"], np.where(np.isin(words, "NULL"), np.nan, TACHO))


def test_one_column_of_decimal_commas_beneath_settings_is_not_cut_in_two():
    lines = ["Messung;Lüfter 3", "Abtastrate;2000 Hz", "a", *rows("{a:.4f}")]
    (values,) = table([line.replace(".", ",") for line in lines])[0].values()
    np.testing.assert_array_equal(values, ACCEL)


def test_bare_values_in_groups_are_not_taken_for_one_channel():
    with pytest.raises(DaqError, match="groups of 3"):
        table(lines_of("{us}", "{a}", "{k}", ""))


@pytest.mark.parametrize("between", [[], [""], ["-----"]])
@pytest.mark.parametrize("seed", range(3))
def test_samples_of_several_lines_read_alike_in_pieces_of_any_size(between, seed):
    rng = np.random.default_rng(seed)
    lines = lines_of("t: {us}", "X1: {a}, Y1: 2.5 m/s^2", "Tacho: {k}", *between)
    for n in rng.integers(100, len(lines) - 100, 3):
        lines[n] = lines[n][:2]
    whole = table(lines)[0]
    for name, values in table(lines, piece=int(rng.integers(50, 400)))[0].items():
        np.testing.assert_array_equal(values, whole[name])
    assert np.mean(whole["X1"] == ACCEL) >= 1 - 3 / len(ACCEL)


@pytest.mark.parametrize("seed", range(3))
def test_whatever_passes_for_a_stamp_has_a_time(seed):
    rng = np.random.default_rng(seed)
    scraps = [":07", ".498", ",0", ":123", "+01:00", " -0330", " PM", "Z", " 2026", "9", ","]
    for _ in range(3000):
        cell = "10:15" + "".join(rng.choice(scraps, rng.integers(5)))
        assert np.isfinite(seconds_of_day(cell)) == is_stamp(cell)
