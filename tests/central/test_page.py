"""The page in Chromium, fed through Mosquitto."""

import time
from contextlib import closing
from dataclasses import replace

import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from shakepick.central.catalogue import database, history
from shakepick.central.links import event_link, station_link
from shakepick.edge.messages import ChannelFault, Status
from support import shaken_hub
from support.browser import chromium, set_viewport
from support.central import pick_message, publish, running_locator, status_message
from support.far import plane_wave
from support.networks import Earthquake, network, place
from support.sequence import DAY_NS, write_sequence
from support.station import Subscriber, wait_for

STATIONS = network(6)
QUAKE = Earthquake(*place(2, 1))
PICKS = QUAKE.picks(STATIONS)
MARKUP = "<img src=x><b>bold</b>"
PASSWORD = "correct horse"
SIZES = pytest.mark.parametrize("size", [(1280, 900), (360, 740)], ids=["desktop", "phone"])


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    set_viewport(browser, 1280, 900)
    yield Page(browser)
    browser.get("about:blank")
    browser.get_log("browser")


class Page:
    def __init__(self, browser):
        self.browser = browser
        self._log = []

    def log(self):
        self._log += self.browser.get_log("browser")
        return self._log

    def open(self, url, size=None):
        if size:
            set_viewport(self.browser, *size)
        self.browser.get(url)
        self.wait_for_count("#map[data-world=loaded] .station", len(STATIONS))

    def texts(self, selector):
        assert not [each for each in self.log() if each["source"] == "javascript"]
        script = "return [...document.querySelectorAll(arguments[0])].map((node) => node.textContent)"
        return self.browser.execute_script(script, selector)

    def wait_for_count(self, selector, count):
        wait_for(
            lambda: len(self.texts(selector)) == count,
            lambda: f"{count} of {selector}: {self.texts(selector)}",
        )

    def check_it_fits_a_phone(self):
        set_viewport(self.browser, 360, 740)
        self.check_nothing_is_too_wide()

    def check_nothing_is_too_wide(self):
        script = """return [...document.querySelectorAll('html, section, .scroller, dialog')]
            .filter((node) => node.scrollWidth > node.clientWidth).map((node) => node.id || node.className)"""
        assert self.browser.execute_script(script) == []

    def wait_for_text(self, selector, part):
        wait_for(
            lambda: part in "".join(self.texts(selector)[:1]), lambda: f"{part}: {self.texts(selector)[:1]}"
        )

    def data(self, selector, key):
        script = (
            "return [...document.querySelectorAll(arguments[0])].map((node) => node.dataset[arguments[1]])"
        )
        return self.browser.execute_script(script, selector, key)

    def wait_for_data(self, selector, key, values):
        wait_for(lambda: self.data(selector, key) == values, lambda: f"{values}: {self.data(selector, key)}")

    def find(self, selector):
        node = self.browser.find_element(By.CSS_SELECTOR, selector)
        self.browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", node)
        return node

    def click(self, selector):
        self.find(selector).click()

    def drag_across(self, selector, length_px):
        """From its middle."""
        ActionChains(self.browser, 0).drag_and_drop_by_offset(self.find(selector), length_px, 0).perform()


def test_events_appear_and_are_revised_without_a_reload(tmp_path, mosquitto, page):
    with running_locator(tmp_path, mosquitto.url, STATIONS) as api:
        page.open(api.url)
        assert "No events yet" in page.texts("#events .note")[0]
        publish(mosquitto.port, map(pick_message, [pick for pick in PICKS if pick.phase == "P"][1:]))
        page.wait_for_count("#event tbody tr", 5)
        assert "too few picks" in page.texts("#event .warning")[0]
        assert page.texts("#events .badge") == ["poor"]

        later = replace(QUAKE, time_s=300).picks(STATIONS, "P")
        publish(mosquitto.port, map(pick_message, PICKS + later))
        first = api.events_after(len(PICKS + later))[1]
        page.wait_for_data("#map", "events", ["2"])
        page.wait_for_count("#event tbody tr", 6)
        page.click(f"#events tr[data-event='{first['id']}']")
        page.wait_for_count("#event tbody tr", 12)
        shown_s = sorted(map(float, page.texts("#event tbody td:nth-child(5)")))
        residuals_s = sorted(pick["residual_s"] for pick in api.get(f"events/{first['id']}")["picks"])
        assert shown_s == pytest.approx(residuals_s, abs=0.0051)
        assert page.browser.current_url.endswith(first["id"])

        wait_for(lambda: "Aígio" in page.texts("#map .town"), lambda: page.texts("#map .town"))
        scale = page.texts("#map .leaflet-control-scale")
        page.click("#map .leaflet-control-zoom-in")
        wait_for(lambda: page.texts("#map .leaflet-control-scale") != scale, "another scale")
        fetched = page.browser.execute_script(
            "return performance.getEntriesByType('resource').map((r) => r.name)"
        )
        assert all(url.startswith(api.url) for url in fetched)
        assert page.log() == []

        page.check_it_fits_a_phone()
    wait_for(lambda: page.texts("#link") == ["Locator not answering"], "the warning")


def test_the_fleet_table_puts_trouble_first(tmp_path, mosquitto, page):
    changes = [{"model": MARKUP}, {}, {"picks_per_hour": 90}, {"clock_synced": False}, {"online": False}]
    statuses = [replace(Status("XX", f"S{index}", True), **each) for index, each in enumerate(changes)]
    publish(mosquitto.port, map(status_message, statuses), retain=True)
    with running_locator(tmp_path, mosquitto.url, STATIONS) as api:
        page.open(api.url)
        page.wait_for_count("#fleet tbody .healthy", 2)
        assert page.texts("#fleet tbody .badge") == [
            "silent",
            "silent",
            "noisy",
            "unsynchronised",
            "healthy",
            "healthy",
        ]
        assert page.texts("#health .badge") == ["2 healthy", "1 noisy", "2 silent", "1 unsynchronised"]
        assert page.texts("[data-station='XX.S0'] td")[-1] == MARKUP
        page.check_it_fits_a_phone()
        page.browser.find_element(By.ID, "search").send_keys("noisy")
        assert page.texts("#fleet tbody td:first-child") == ["XX.S2"]


def test_distant_arrivals_and_channel_faults_are_shown(tmp_path, mosquitto, page):
    status = Status("XX", "S2", True, channel_faults=(ChannelFault("00.EHN", "railed"),))
    with running_locator(tmp_path, mosquitto.url, STATIONS) as api:
        publish(mosquitto.port, [status_message(status), *map(pick_message, plane_wave(STATIONS, 225, 0.06))])
        page.open(api.url)
        page.wait_for_count("#distant:not([hidden]) tbody tr", 1)
        assert "SW, 22" in page.texts("#distant tbody td")[1]
        wait_for(
            lambda: page.texts("[data-station='XX.S2'] small:not(.unsized)") == ["00.EHN is railed"],
            "the fault",
        )
        assert page.texts("#events tbody tr") == page.log() == []
        page.check_it_fits_a_phone()


@SIZES
def test_a_long_sequence_is_filtered_sorted_and_paged(tmp_path, mosquitto, page, size):
    (tmp_path / "central").mkdir()
    with closing(database.open_for_writing(tmp_path / "central")) as catalogue:
        write_sequence(catalogue, 620, time.time_ns(), STATIONS)
    with running_locator(tmp_path, mosquitto.url, STATIONS) as api:

        def wait_for_list(query):
            names = [event["id"] for event in api.get(f"events?limit=50&{query}")["events"]]
            page.wait_for_data("#events tbody tr", "event", names)

        page.open(f"{api.url}?period=30", size)
        page.click("#events [data-go=last]")
        wait_for_list("offset=600")
        assert page.texts("#events .pager span") == ["601\u2013620 of 620"]
        page.click("[data-order=magnitude]")
        wait_for_list("order=magnitude")
        page.find("[name=min_magnitude]").send_keys("1.2")
        Select(page.find("[name=caveats]")).select_by_value("none")
        query = "order=magnitude&min_magnitude=1.2&caveats=none"
        wait_for_list(query)
        page.wait_for_data("#map", "events", [str(api.get(f"events?{query}")["total"])])
        page.check_nothing_is_too_wide()

        page.browser.refresh()
        wait_for_list(query)
        page.drag_across("#timeline svg", 60)
        start, end = (page.find(f"[name={name}]").get_property("value") for name in ("start", "end"))
        wait_for_list(f"{query}&start={start}:00&end={end}:00")
        assert 0 < len(page.texts("#events tbody tr")) < 30
        page.check_nothing_is_too_wide()
        assert page.log() == []


@SIZES
def test_an_event_and_a_station_are_looked_into(tmp_path, mosquitto, page, size):
    (tmp_path / "central").mkdir()
    shaken_hub.write_shaken_hub(tmp_path / "central")
    with closing(database.open_for_writing(tmp_path / "central")) as catalogue:
        history.add_reading(catalogue, "XX.S0", time.time_ns() - 3 * DAY_NS, 4, 50)
        history.begin_outage(catalogue, "XX.S0", time.time_ns() - 2 * DAY_NS, MARKUP)
        history.end_outage(catalogue, "XX.S0", time.time_ns() - DAY_NS)
    with running_locator(tmp_path, mosquitto.url, shaken_hub.STATIONS) as api:
        page.open(event_link(api.url, "quake"), size)
        page.wait_for_count("#section .trace", 5)
        assert page.texts("#event h2") == [f"ML 4.4 · {api.get('events/quake')['place']}"]
        counts = [len(page.texts(f"#section {part}")) for part in (".pick", ".predicted", "path.amplitude")]
        assert counts == [10, 12, 4]
        assert page.find("#event-mseed").is_displayed()

        def length_s():
            start_s, end_s = map(float, page.data("#section svg", "span")[0].split(","))
            return end_s - start_s

        whole_s = length_s()
        page.drag_across("#section svg", -80)
        wait_for(lambda: length_s() < whole_s / 3, "a shorter span")
        Select(page.find("#component")).select_by_value("E")
        page.click("[data-move=whole]")
        page.wait_for_text("#section g", "km · EHE")
        wait_for(lambda: length_s() == whole_s, "the whole span")
        page.check_nothing_is_too_wide()

        page.click("#map .station[title^='XX.S0']")
        page.wait_for_count("#cuttings .trace", 1)
        assert page.browser.current_url == station_link(api.url, "XX.S0")
        assert MARKUP in page.texts("#outages li")[0]
        assert (len(page.texts("#station .line")), len(page.texts("#station .outage"))) == (2, 3)
        page.check_nothing_is_too_wide()
        page.click("#cuttings a")
        page.wait_for_count("#station[open]", 0)
        assert page.browser.current_url == event_link(api.url, "quake")
        assert not page.find("#open-review").is_displayed()
        assert page.log() == []

        page.browser.get(event_link(api.url, "mistyped"))
        page.wait_for_count("#missing:not([hidden]), #event[hidden]", 2)


@SIZES
def test_a_verdict_is_given_published_and_undone(tmp_path, mosquitto, page, size):
    def save(password=None):
        if password:
            page.find("#review [name=password]").send_keys(password)
        page.click("#save-review")

    def wait_for_message(**fields):
        def latest():
            return [each for _, topic, each in subscriber.messages if "/events/" in topic][-1:]

        wait_for(lambda: any(fields.items() <= each.items() for each in latest()), latest)

    with (
        Subscriber(mosquitto.port) as subscriber,
        running_locator(tmp_path, mosquitto.url, STATIONS, operator_password=PASSWORD) as api,
    ):
        publish(mosquitto.port, map(pick_message, PICKS))
        (event,) = api.events_after(len(PICKS))
        page.open(api.url, size)
        page.click("#open-review")
        page.click("#review [value=false]")
        save("a guess")
        page.wait_for_text("#review .warning", "the password is wrong")
        page.check_nothing_is_too_wide()
        save(PASSWORD)
        page.wait_for_text("#verdict", "marked this as false")
        assert page.texts("#events tbody tr") == []
        wait_for_message(id=event["id"], review="false", withdrawn=True, picks=[])

        page.click("#undo-review")
        save()
        page.wait_for_data("#events tbody tr", "event", [event["id"]])
        wait_for_message(review=None, withdrawn=False, revision=event["revision"] + 2)
