"""The page in Chromium, against the simulator."""

import http.server
import io
import threading

import pytest
from PIL import Image, ImageChops
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

from backlightctl.board import load_board
from backlightctl.client import Client
from backlightctl.sim.session import Session
from support import HALF, cie_raw
from support.browser import until
from support.web import simulated_site, site_for_port

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]  # one process, so one browser

# Magenta and green are the two polarities of a row, and grey and black those of a whole one.
COLOURS = {"M": (127, 0, 127), "G": (0, 127, 0), "W": (127, 127, 127), "K": (0, 0, 0)}
TILES = {
    "Dot inversion": ["MG", "GM"],
    "Two-line dot": ["MG", "MG", "GM", "GM"],
    "Two-line dot, shifted": ["MG", "GM", "GM", "MG"],
    "Column inversion": ["MG"],
    "Row inversion": ["WW", "KK"],
    "Frame inversion": ["WW"],
}


@pytest.fixture
def site(browser):
    with simulated_site("pico_desktop") as site:
        site.command("option auto off")
        site.command("set 50 in 0")
        browser.open(site.address)
        yield site


def light(site):
    return site.bench(lambda bench: bench.light["main"])


def bias(site):
    return site.bench(lambda bench: bench.models["bias"].describe())


def tab_to(browser, name):
    for _ in range(50):
        browser.press(Keys.TAB)
        if browser.switch_to.active_element.accessible_name.startswith(name):
            return
    pytest.fail(f"Tab does not reach {name}")


def test_the_light_by_keyboard_alone_and_from_elsewhere(browser, site):
    tab_to(browser, "main level")
    browser.press(Keys.PAGE_UP, Keys.PAGE_UP, Keys.RIGHT)
    until(lambda: light(site) == pytest.approx(cie_raw(71), abs=1))
    browser.wait_for(".light", f"Applied 71 % · {400 * cie_raw(71) / 65535:.1f} nits")
    site.command("set 30 in 0")
    until(lambda: browser.switch_to.active_element.get_property("value") == "30")
    browser.wait_for(".light", "Applied 30 %")
    ActionChains(browser).key_down(Keys.SHIFT).send_keys(Keys.TAB).key_up(Keys.SHIFT).perform()
    browser.press(Keys.SPACE)
    until(lambda: light(site) == 0)
    browser.wait_for(".light", "Switched off.")
    tab_to(browser, "Power")
    browser.press(Keys.ENTER)
    until(lambda: light(site) == pytest.approx(cie_raw(30), abs=1))
    until(browser.one(".light [role=switch]").is_selected)


def test_a_dragged_slider_sends_only_its_latest_value(browser, site):
    slider = browser.one(".light [type=range]")
    drag = ActionChains(browser, duration=0).click_and_hold(slider)
    for _ in range(12):
        drag.move_by_offset(15, 0)
    sent = "return performance.getEntriesByType('resource').filter(e => /do.set/.test(e.name))"
    with Client(site.port):  # the board is busy for the whole drag
        drag.release().perform()
        level = int(slider.get_property("value"))
    assert level > 60
    until(lambda: light(site) == pytest.approx(cie_raw(level), abs=1))
    assert len(browser.execute_script(sent)) <= 2


def test_an_open_string_appears_and_is_cleared(browser, site):
    Select(browser.one("#fault-string")).select_by_visible_text("string 3")
    browser.one("#cause-fault").click()
    shown = browser.wait_for("#faults", "open_led")
    for words in ("string 3", "Active", "Broken LED or loose connector", "Check the connector"):
        assert words in shown
    glows = [string.accessible_name for string in browser.all("#strings li")]
    assert glows == ["1: 50 %", "2: 50 %", "3: dark", "4: 50 %", "5: 50 %", "6: 50 %"]
    drawn = "return [...document.querySelectorAll('#plots :is(polyline, line.mark)')]"
    kinds = {"asked", "applied", "temperature_c", "lux", "mark"}
    until(lambda: set(browser.execute_script(drawn + ".map(e => e.classList[0])")) == kinds)
    browser.one("summary").click()
    for words in ("4883 Hz", "150.1 mA", "short_detect", "LED_STATUS", "led_faults 4"):
        browser.wait_for("details", words)
    assert browser.all("#chips :is(input, button, select)") == []

    browser.emulate(320)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 320

    browser.one("#causes button").click()
    until(lambda: not browser.all("#causes li"))
    browser.one("#clear-faults").click()
    browser.wait_for("#faults", "Past")


def test_each_slider_of_the_simulator_reaches_its_model(browser, site):
    for key, press, read, expected in (
        ("lux", Keys.END, lambda bench: bench.models["ambient"].room_lux, 10_000),
        ("room", Keys.HOME, lambda bench: bench.heat.room_celsius, -20),
        ("led_rise", Keys.END, lambda bench: bench.heat.leds.warming.rise_celsius, 150),
        ("die_rise", Keys.END, lambda bench: bench.heat.dies["driver"].warming.rise_celsius, 300),
        ("vin", Keys.RIGHT, lambda bench: bench.supply.volts, 12.5),
        ("bears", Keys.LEFT, lambda bench: bench.supply.bears, 0.99),
    ):
        browser.one(f"#sim-{key}").send_keys(press)
        until(lambda read=read, expected=expected: site.bench(read) == expected)


def show_pattern(browser):
    browser.one("#show-pattern").send_keys(Keys.ENTER)
    browser.wait_for("#flicker-warning", "epilepsy")
    assert not browser.one("#pattern").is_displayed()
    browser.press(Keys.TAB, Keys.ENTER)


def expected_picture(tile, width, height):
    rows = [b"".join(bytes(COLOURS[letter]) for letter in row) * width for row in tile]
    pixels = b"".join(rows[y % len(rows)][: 3 * width] for y in range(height))
    return Image.frombytes("RGB", (width, height), pixels)


@pytest.mark.sample(one_in=2)
@pytest.mark.parametrize("scale", [1, 2, 1.5])
def test_each_pattern_is_right_pixel_for_pixel(browser, site, scale):
    def is_shown(expected):
        shown = Image.open(io.BytesIO(browser.get_screenshot_as_png())).convert("RGB")
        return shown.size == expected.size and not ImageChops.difference(shown, expected).getbbox()

    window = browser.get_window_rect()
    _, width, height = browser.screens[scale]
    screens = browser.execute_cdp_cmd("Emulation.getScreenInfos", {})["screenInfos"]
    left = next(screen["left"] for screen in screens if screen["devicePixelRatio"] == scale)
    browser.set_window_rect(left + 10, 10, 600, 380)
    until(lambda: browser.execute_script("return devicePixelRatio") == scale)
    show_pattern(browser)
    browser.wait_for("#pattern-help", f"{width} × {height} pixels")  # noqa: RUF001
    browser.press("h")
    assert len(browser.all("#pattern-name option")) == len(TILES)
    for name, tile in TILES.items():
        assert browser.one("#pattern-title").get_property("textContent").startswith(name + " (")
        assert is_shown(expected_picture(tile, width, height)), name
        browser.press(Keys.SPACE)
    browser.press(Keys.ESCAPE)
    until(lambda: not browser.one("#pattern").is_displayed())
    browser.set_window_rect(**window)


def test_a_pattern_that_cannot_be_exact_gives_way_to_a_message(browser, site):
    show_pattern(browser)
    browser.wait_for("#pattern-help", "pixels")
    browser.emulate(1001, 701)
    browser.wait_for("#pattern-help", "1001 × 701 pixels")  # noqa: RUF001
    browser.emulate(1001, 701, scale=1.25)  # a screen of 1251.25 pixels, and no change of size
    browser.wait_for("#pattern-problem", "cannot be made exact")
    assert not browser.one("#pattern canvas").is_displayed()


def test_arrow_keys_trim_vcom_and_storing_asks_first(browser, site):
    show_pattern(browser)
    browser.wait_for("#pattern-help", "code 64")
    browser.press(Keys.UP, Keys.UP, Keys.RIGHT, Keys.DOWN, Keys.ENTER)
    browser.wait_for("#store-question", "V in the EEPROM?")
    assert "DAC 58, EEPROM 64 after 0 writes" in bias(site)
    browser.press(Keys.ENTER)  # Cancel has the focus
    browser.one("#put-back").send_keys(Keys.ENTER)
    browser.wait_for("#vcom-code", "code 64")
    assert "DAC 64, EEPROM 64 after 0 writes" in bias(site)
    browser.one("#vcom-slider").send_keys(Keys.LEFT)
    browser.one("#store").send_keys(Keys.ENTER)
    browser.wait_for("#store-question", "V in the EEPROM?")
    browser.press(Keys.TAB, Keys.ENTER)
    until(lambda: "DAC 65, EEPROM 65 after 1 writes" in bias(site))
    browser.wait_for("#vcom-stored", "Stored")


def test_it_follows_an_unplugging_and_keeps_a_boards_text_as_text(browser, serve, tmp_path):
    markup = "<img src=x onerror=alert(1)>"

    def plug_in(name):
        def make():
            board = load_board(name)
            board.description["name"] = markup + name
            session = Session(board)
            session.run_ms(1000)
            return session

        path, pico = serve(make)
        port.symlink_to(path)
        return pico

    port = tmp_path / "port"
    pico = plug_in("pico_panel")
    with site_for_port(port) as site:
        browser.open(site.address)
        assert browser.one("h1").text == markup + "pico_panel"
        assert not browser.one("#simulator").is_displayed()
        port.unlink()
        pico.unplug()
        browser.wait_for("#banner", "unplugged")
        assert not browser.one(".light [type=range]").is_enabled()
        plug_in("pico_lm3492")
        browser.wait_for("#lights", "ch2")
        assert browser.one(".light [type=range]").is_enabled()
        assert not browser.one("#banner").is_displayed()
        assert not browser.one("#vcom").is_displayed()
    browser.wait_for("#banner", "has stopped")


def test_another_site_can_neither_read_nor_command_even_with_the_address(browser, site):
    class Blank(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()

    script = """
        const [address, done] = arguments;
        const body = JSON.stringify({light: "main", level: 100});
        Promise.allSettled([
          fetch(address + "view").then((reply) => reply.text()),
          fetch(address + "do/set", {method: "POST", mode: "no-cors", body}),
        ]).then(([read]) => done(read.status));
    """
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Blank) as other:
        threading.Thread(target=other.serve_forever, args=(0.05,), daemon=True).start()
        browser.get(f"http://127.0.0.1:{other.server_port}/")
        other.shutdown()
    assert browser.execute_async_script(script, site.address) == "rejected"
    assert site.command("get")["lights"][0]["raw"] == HALF
    assert any("CORS" in each["message"] for each in browser.get_log("browser"))
