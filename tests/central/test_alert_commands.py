"""The alerts file, the test alert, and the alerts of a running hub."""

import time
from contextlib import closing

import pytest

from shakepick.central.alerts.file import read_alerts
from shakepick.central.alerts.rule import Rule
from shakepick.central.catalogue import database
from shakepick.central.errors import CentralError
from shakepick.cli.main import main
from support.alerts import TOKEN, Mailbox, Ntfy, only_loopback  # noqa: F401
from support.central import LocatorProcess, pick_message, publish
from support.made_events import size_event
from support.networks import Earthquake, network, place
from support.station import wait_for

URL = f"json://127.0.0.1:9/{TOKEN}"  # read, and never called


def written(folder, text, encoding="utf-8"):
    path = folder / "alerts.toml"
    path.write_text(text, encoding)
    return path


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (f'[[alert]]\nurl = "{URL}"\nmin_magnitude = 3\nallow_caveats = true', "utf-8"),
        (f'[[Alerts]]\r\nURL = " {URL} "\r\nMin-Magnitude = "3.0"\r\ncaveats = "Yes"\r\n', "utf-16"),
        (
            f'min_magnitude = 3\nallow_caveats = false\n[alert]\nurl = ["{URL}"]\nallow_caveats = true',
            "utf-8-sig",
        ),
        (f'url\xa0= "{URL}"\nmin_magnitude = 3\nallow_caveats = true', "utf-8"),
    ],
)
def test_files_as_people_write_them_read_alike(tmp_path, text, encoding):
    (subscription,) = read_alerts(written(tmp_path, text, encoding))
    assert subscription.rules == (Rule(3.0, allow_caveats=True),)
    assert TOKEN not in repr(subscription)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "has no alert"),
        (f"[[alert]]\nurl = {URL}", "line 2 of"),
        (f'["{URL}"]\n["{URL}"]', "not valid TOML"),
        (f'[staff]\nurl = "{URL}"', "needs the header"),
        (f'[[alert]]\n"{URL}" = 3', "unknown key"),
        (f'[[alert]]\nurl = "{URL}"\nmin_magnitud = 3', "did you mean min_magnitude"),
        (f'[[alert]]\nurl = "{URL}"\nmin_magnitude = nan', "from -3 to 10"),
        (f'[[alert]]\nurl = "{URL}"\nmin_magnitude = "{URL}"', "from -3 to 10"),
        (f'[[alert]]\nurl = "{URL}"\nevents = false', "asks for nothing"),
        (f'[[alert]]\nname = "{URL}"', "no URL"),
        (f'[[alert]]\nurl = "{URL}"\n[[alert]]\nname = "b"', "alert 2: it has no url"),
        (f'[[alert]]\nurl = "nosuch://{TOKEN}"', "Apprise cannot use"),
        (f"url = {[f'{URL}{index}' for index in range(51)]}", "limit is 50"),
    ],
    ids=range(13),
)
def test_a_bad_file_is_refused_without_quoting_it(tmp_path, caplog, text, complaint):
    with pytest.raises(CentralError, match=complaint) as refusal:
        read_alerts(written(tmp_path, text))
    assert TOKEN.lower() not in (str(refusal.value) + caplog.text).lower()


def test_the_test_alert_tries_every_url_and_says_which_failed(tmp_path, capsys):
    with Ntfy() as ntfy, Mailbox() as mailbox:
        wrong_url = ntfy.url.replace(TOKEN, TOKEN + "2")
        text = f'[[alert]]\nurl = "{wrong_url}"\n'
        text += f'[[alert]]\nname = "Staff"\nurl = ["{ntfy.url}", "{mailbox.url}"]'
        command = ["alert-test", str(written(tmp_path, text)), "--public-url", "https://example.org/quakes"]
        assert main([*command, "--check"]) == 0
        assert ntfy.request_count == 0
        assert main(command) == 1
        assert ntfy.titles == mailbox.titles == ["Test alert from shakepick"]
        assert "https://example.org/quakes/" in mailbox.messages[0][1]
        assert main([*command, "--only", "staff"]) == 0
    out, err = capsys.readouterr()
    assert "cannot send to alert 1 (ntfy): it answers with HTTP status 401" in out
    assert "1 of 3" in err and TOKEN not in out + err


def test_a_running_hub_alerts_past_a_hung_service_and_repeats_nothing_after_a_kill(tmp_path, mosquitto):
    stations = network(6)

    def shake(ago_s):
        """With no cuttings, the magnitude has to come from here."""
        known = {event["id"] for event in hub.get("events")["events"]}
        picks = Earthquake(*place(2, 1), start_ns=(int(time.time()) - ago_s) * 10**9).picks(stations)
        publish(mosquitto.port, map(pick_message, picks))
        (name,) = {event["id"] for event in hub.events_after(len(picks) * (len(known) + 1))} - known
        with closing(database.open_for_writing(hub.state_dir)) as connection:
            size_event(connection, name, 3.0)
        wait_for(lambda: len(working.messages) > len(known), "the alert", 120)
        return name

    with Ntfy() as hung, Ntfy() as working:
        hung.answering.clear()
        path = written(tmp_path, f'min_magnitude = 2\nurl = ["{hung.url}&rto=600", "{working.url}"]')
        flags = "--alerts", str(path), "--waveform-disk-mb", "0"
        with LocatorProcess(tmp_path, mosquitto.url, stations, *flags) as hub:
            links = [f"{hub.url}#{shake(300)}"]
            wait_for(lambda: hung.request_count, "the call that hangs")
            hub.kill()
            log = hub.log_path.read_text()
            hub.start()
            links.append(f"{hub.url}#{shake(30)}")
        hung.answering.set()
    assert [body.splitlines()[-1] for _, body in working.messages] == links
    assert TOKEN not in log + hub.log_path.read_text()
