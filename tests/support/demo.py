"""What `shakepick demo` must print."""

import obspy

_START = obspy.UTCDateTime("2009-08-24T00:20:03")


def assert_found_the_earthquake(table):
    rows = [line.split() for line in table.splitlines()[1:]]
    for phase, expected_s in (("P", 4.7), ("S", 5.7)):
        times_s = [obspy.UTCDateTime(row[0]) - _START for row in rows if row[2] == phase]
        assert any(abs(time_s - expected_s) < 0.3 for time_s in times_s), table
    assert len(rows) <= 4, table
