"""The page in Chromium, fed through Mosquitto."""

from dataclasses import replace

import pytest
from selenium.webdriver.common.by import By

from shakepick.edge.messages import ChannelFault, Status
from support.browser import chromium, set_viewport
from support.central import pick_message, publish, running_locator, status_message
from support.far import plane_wave
from support.networks import Earthquake, network, place
from support.station import wait_for

STATIONS = network(6)
QUAKE = Earthquake(*place(2, 1))
PICKS = QUAKE.picks(STATIONS)
MARKUP = "<img src=x><b>bold</b>"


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

    def open(self, url):
        self.browser.get(url)
        self.wait_for_count("#map[data-world=loaded] .station", len(STATIONS))

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((node) => node.textContent)"
        return self.browser.execute_script(script, selector)

    def wait_for_count(self, selector, count):
        wait_for(
            lambda: len(self.texts(selector)) == count,
            lambda: f"{count} of {selector}: {self.texts(selector)}",
        )

    def check_it_fits_a_phone(self):
        set_viewport(self.browser, 360, 740)
        script = """return [...document.querySelectorAll('html, .scroller')]
            .map((node) => node.scrollWidth - node.clientWidth)"""
        assert self.browser.execute_script(script) == [0, 0, 0, 0]

    def click(self, selector):
        self.browser.find_element(By.CSS_SELECTOR, selector).click()


def test_events_appear_and_are_revised_without_a_reload(tmp_path, mosquitto, page):
    with running_locator(tmp_path, mosquitto.url, STATIONS) as api:
        page.open(api.url)
        assert "No events yet" in page.texts("#events .note")[0]
        publish(mosquitto.port, map(pick_message, [pick for pick in PICKS if pick.phase == "P"][1:]))
        page.wait_for_count("#event tbody tr", 5)
        assert "too few picks" in page.texts("#event .warning")[0]
        page.wait_for_count("#markers .event.poor", 1)

        later = replace(QUAKE, time_s=300).picks(STATIONS, "P")
        publish(mosquitto.port, map(pick_message, PICKS + later))
        first = api.events_after(len(PICKS + later))[1]
        page.wait_for_count("#markers .event", 2)
        page.wait_for_count("#event tbody tr", 6)
        page.click(f"#events tr[data-event='{first['id']}']")
        page.wait_for_count("#event tbody tr", 12)
        shown_s = sorted(map(float, page.texts("#event tbody td:nth-child(5)")))
        residuals_s = sorted(pick["residual_s"] for pick in api.get(f"events/{first['id']}")["picks"])
        assert shown_s == pytest.approx(residuals_s, abs=0.0051)
        assert page.browser.current_url.endswith(first["id"])

        scale = page.texts("#markers text")[-1]
        page.click("#zoom-in")
        wait_for(lambda: page.texts("#markers text")[-1] != scale, "another scale")
        fetched = page.browser.execute_script(
            "return performance.getEntriesByType('resource').map((r) => r.name)"
        )
        assert all(url.startswith(api.url) for url in fetched)
        assert page.browser.get_log("browser") == []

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
        wait_for(lambda: page.texts("[data-station='XX.S2'] small:not(.unsized)") == ["00.EHN is railed"], "the fault")
        assert page.texts("#events tbody tr") == page.browser.get_log("browser") == []
        page.check_it_fits_a_phone()
