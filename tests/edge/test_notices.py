import pytest

from shakepick.edge.station.notices import Notices


@pytest.fixture
def clock():
    return [0.0]


@pytest.fixture
def notices(clock):
    return Notices(lambda: clock[0])


@pytest.mark.parametrize(("text", "lines"), [("gap at {}", 10 + 96), ("no broker", 25)])
def test_a_day_of_one_fault_fills_few_lines(notices, clock, caplog, text, lines):
    for clock[0] in range(0, 86_420, 10):
        notices.warn("fault", text.format(clock[0]))
    assert len(caplog.messages) == lines


def test_a_flood_hides_no_other_kind_and_is_counted(notices, caplog):
    for number in range(100):
        notices.warn("gap", f"gap {number}")
    notices.warn("disk", "full")
    notices.release(everything=True)
    assert caplog.messages[10:] == ["full", "gap 99 (after 89 more of this kind)"]


def test_outside_text_stays_on_one_short_line(notices, caplog):
    notices.warn("source", "it said \x1b[2J\nERROR" + "x" * 10_000)
    assert caplog.messages[0].isprintable()
    assert len(caplog.messages[0]) == 500
