import pytest
from hypothesis import given
from hypothesis import strategies as st

from backlight.console import parse


@given(st.integers(0, 10000), st.sampled_from([".", ","]), st.sampled_from(["", "%"]))
def test_any_percentage_reads_exactly(hundredths, mark, unit):
    word = f"{hundredths // 100}{mark}{hundredths % 100:02}{unit}".encode()
    assert parse.level(word) == ("level", hundredths)
    assert parse.level(b"-" + word) == parse.level(word + b"-") == ("step", -hundredths)


@given(st.integers(0, 3_600_000))
def test_any_time_reads_exactly(duration_ms):
    assert parse.duration_ms(b"%dms" % duration_ms) == duration_ms
    assert parse.duration_ms(b"%d.%03ds" % divmod(duration_ms, 1000)) == duration_ms


@pytest.mark.parametrize(
    "word",
    b"nan inf -inf 1e999 1e1 101 100.01 +101 0x10 1_0 . % + -- 1.2.3 5%% +-5 raw raw65536 "
    b"raw1.5 raw-1 nits -5nits 99999999999999999999".split(),
)
def test_not_levels(word):
    with pytest.raises(parse.CommandError, match=r"0 to (100|65535)"):
        parse.level(word)


@pytest.mark.parametrize("word", [b"", b"5", b"s", b"-1s", b"3601s", b"1e3ms", b"infs", b"2min"])
def test_not_times(word):
    with pytest.raises(parse.CommandError, match="250ms"):
        parse.duration_ms(word)


@given(st.text("0123456789.,%+-rawnitsmex ", max_size=14))
def test_fuzzed_words_give_a_value_in_range_or_an_error(text):
    try:
        form, value = parse.level(text.encode())
    except parse.CommandError:
        return
    low, high = {"level": (0, 10000), "step": (-10000, 10000), "raw": (0, 65535)}.get(
        form, (0, 1e11)
    )
    assert low <= value <= high


@pytest.mark.parametrize("typed", [b"stats", b"statsu", b"staatus", b"stetus", b"stat", b"tatus"])
def test_near_misses(typed):
    assert "did you mean 'status'?" in str(parse.unknown("command", typed, ["set", "status"]))


def test_a_far_miss_gets_no_suggestion():
    assert "did you mean" not in str(parse.unknown("command", b"zebra", ["set", "status"]))
