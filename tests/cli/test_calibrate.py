import numpy as np
import pytest

from shakepick.cli.main import main
from support.recordings import shaking, stream, write


@pytest.fixture(scope="module")
def busy_half_hour(tmp_path_factory):
    """Thirty bursts, from the barely visible to the obvious, and a copy that must not count twice."""
    folder = tmp_path_factory.mktemp("busy")
    traces = stream(shaking(1800, np.arange(30) * 58 + 40, size=np.geomspace(60, 600, 30)))
    write(traces, folder / "first.mseed")
    write(traces, folder / "copy.mseed")
    return str(folder)


def calibrate(capsys, path, picks_per_hour):
    assert main(["calibrate", "--model", "sta-lta", "--picks-per-hour", str(picks_per_hour), path]) == 0
    output = capsys.readouterr().out
    settings = dict(line.split(" = ") for line in output.splitlines() if not line.startswith("#"))
    assert list(settings) == ["p_threshold", "s_threshold"]
    return output, [f"--{key.replace('_', '-')}={value}" for key, value in settings.items()]


@pytest.mark.parametrize("picks_per_hour", [10, 40])
def test_a_scan_at_the_printed_thresholds_is_just_within_the_rate(busy_half_hour, capsys, picks_per_hour):
    output, flags = calibrate(capsys, busy_half_hour, picks_per_hour)
    assert main(["scan", "--model", "sta-lta", "--format", "jsonl", *flags, busy_half_hour]) == 0
    rate = 2 * len(capsys.readouterr().out.splitlines())
    assert 0.6 * picks_per_hour <= rate <= picks_per_hour
    assert f"{rate:.2f} picks per hour in 0.50 hours" in output


def test_a_short_quiet_recording_gets_both_caveats(tmp_path, capsys, caplog):
    calibrate(capsys, str(write(stream(shaking(300)), tmp_path / "quiet.mseed")), 20)
    assert "lowest thresholds" in caplog.text
    assert "give at least 0.5" in caplog.text


def test_a_station_without_a_vertical_is_refused(tmp_path, capsys):
    path = write(stream(shaking(60), channels=["HDF"]), tmp_path / "boom.mseed")
    assert main(["calibrate", "--model", "sta-lta", str(path)]) == 1
    assert "no station could be calibrated" in capsys.readouterr().err
