"""The web client in Chromium: on the demo, and on a guarded gateway that searches the demo."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.guards import PASSWORDS, guarded_config
from tests.outside import program
from tests.processes import started
from tests.samples import SAMPLES

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 360, "height": 740}
PATIENCE_MS = 20_000


@pytest.fixture(scope="module")
def browser():
    path = program("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=QUIET) as opened,
    ):
        yield opened


@pytest.fixture(scope="module")
def demo(browser, tmp_path_factory):
    with started("demo", cwd=tmp_path_factory.mktemp("demo")) as server:
        yield server.url


@pytest.fixture(scope="module")
def guarded(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    targets = {"union": "maps", "broken": "missing"}
    tables = [
        f'[collections.{name}]\ntype = "sru"\nurl = "{demo}/sru/{far}"' for name, far in targets.items()
    ]
    guarded_config(folder, "\n".join(tables))
    with started("serve", SAMPLES / "photos.csv", cwd=folder) as server:
        yield server.url


@pytest.fixture
def visit(browser):
    """Opens a page. At the end it must have had no console error, and asked nothing of another host."""
    troubles, contexts = [], []

    def open_page(base, path="/", **options):
        contexts.append(context := browser.new_context(**{"viewport": DESKTOP, "base_url": base} | options))
        page = context.new_page()
        page.troubles = troubles
        page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(error.stack))
        page.on(
            "request", lambda sent: sent.url.startswith((f"{base}/", "data:")) or troubles.append(sent.url)
        )
        page.goto(path)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert troubles == []


def shows(page, tally):
    expect(page.locator("#tally")).to_have_text(tally)


def on_map(page, across, down):
    box = page.locator("#map").bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def asked(page, name):
    page.wait_for_url(re.compile(f"[?&]{name}="))
    return [float(each) for each in re.search(f"{name}=([^&]*)", page.url)[1].split(",")]


def test_words_a_facet_an_item_and_back(visit, demo):
    page = visit(demo)
    shows(page, "55 items")
    page.get_by_label("What").fill("glaciers")
    page.keyboard.press("Enter")
    shows(page, "3 results")
    page.locator("#facets").get_by_role("link", name="Vector data").click()
    shows(page, "1 result")
    page.locator(".card").hover()
    expect(page.locator("#map path[stroke='#c8321e']")).not_to_have_count(0)
    page.get_by_role("link", name="Ice caps of Iceland").click()
    expect(page.locator("h1")).to_have_text("Ice caps of Iceland")
    expect(page.locator("#footprint path[stroke='#c8321e']")).not_to_have_count(0)
    for tally, words in (("1 result", "glaciers"), ("3 results", "glaciers"), ("55 items", "")):
        page.go_back()
        shows(page, tally)
        expect(page.get_by_label("What")).to_have_value(words)


def test_a_place_by_type_ahead_and_keyboard(visit, demo):
    page = visit(demo, "/?collection=surveys")
    page.get_by_label("Where").press_sequentially("Icel")
    expect(page.locator("#places li").first).to_contain_text("Iceland")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator(".card h3")).to_have_text(["Ice caps of Iceland"])
    page.get_by_label("Footprint").select_option("covers")
    expect(page.locator(".chips")).to_contain_text("Covers Iceland")


def test_drawing_and_moving_across_180(visit, demo):
    page = visit(demo, "/?bbox=170,-25,-170,-10&relation=within&collection=surveys")
    page.get_by_role("button", name="Draw a box").click()
    page.mouse.move(*on_map(page, 0.2, 0.3))
    page.mouse.down()
    page.mouse.move(*on_map(page, 0.8, 0.7), steps=3)
    page.mouse.up()
    page.wait_for_url(lambda url: "170,-25" not in url)
    west, _, east, _ = asked(page, "bbox")
    assert west > 160 and east < -160
    expect(page.locator(".card h3")).to_have_text(["Reefs and passages of Fiji"])

    page.get_by_role("button", name="Polygon").click()
    for corner in ((0.1, 0.8), (0.9, 0.8), (0.5, 0.15), (0.1, 0.8)):
        page.mouse.click(*on_map(page, *corner))
    assert len(asked(page, "polygon")) == 6 and "bbox" not in page.url
    expect(page.locator(".card h3")).to_have_text(["Reefs and passages of Fiji"])

    page.get_by_label("As I move").check()
    before = asked(page, "bbox")
    page.locator("#map").press("ArrowUp")
    page.wait_for_url(lambda url: "bbox" in url and f",{before[1]}," not in url)
    assert asked(page, "bbox")[1] > before[1]


def test_the_advanced_form(visit, demo):
    page = visit(demo, "/advanced")
    page.locator("#value1").fill("geology")
    page.locator("#field1").select_option("csv:title")
    page.locator("#join2").select_option("or")
    page.get_by_role("link", name="software").click()
    expect(page.locator("#op2 option")).to_have_text(["is a kind of"])
    page.get_by_role("button", name="Add a line").click()
    page.locator("#join4").select_option("not")
    page.locator("#bucket4").select_option("adl:dates")
    page.locator("#value4").fill("1970/1979")
    page.get_by_role("button", name="Search").click()
    expect(page.locator(".card h3")).to_have_text(["Geology of Yosemite Valley"])


def test_without_scripts(visit, demo):
    page = visit(demo, java_script_enabled=False)
    page.get_by_label("Where").fill("Iceland")
    page.get_by_label("From").fill("2005")
    page.get_by_label("To", exact=True).fill("2005")
    page.get_by_role("button", name="Search").click()
    expect(page.get_by_alt_text("The footprints of the results")).to_be_visible()
    page.get_by_role("link", name="Ice caps of Iceland").click()
    expect(page.get_by_alt_text("Map of the footprint")).to_be_visible()


def test_a_lost_connection_is_said_and_can_be_tried_again(visit, demo):
    page = visit(demo, "/?q=glaciers")
    page.route("**/?q=reefs", lambda route: route.abort(), times=1)
    page.get_by_label("What").fill("reefs")
    page.keyboard.press("Enter")
    page.get_by_role("alert").get_by_role("link", name="Try again").click()
    shows(page, "2 results")
    page.troubles.remove("Failed to load resource: net::ERR_FAILED")


def test_remote_collections_fill_in(visit, guarded):
    page = visit(guarded, "/?q=goleta")
    expect(page.locator("#facets .state")).to_have_text(["1 result", "Failed"])
    expect(page.locator("[data-name=broken]")).to_contain_text("missing")
    page.locator("[data-name=union] .card a").click()
    expect(page.locator("h1")).to_contain_text("Goleta Valley")


def test_a_user_saves_and_every_page_is_accessible(visit, guarded):
    def check():
        found = Axe().run(page).response["violations"]
        serious = [each for each in found if each["impact"] in ("serious", "critical")]
        assert [(each["id"], [node["html"] for node in each["nodes"]]) for each in serious] == [], page.url
        page.set_viewport_size(PHONE)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], page.url
        page.set_viewport_size(DESKTOP)

    page = visit(guarded, "/items/photos:frame-101")
    page.get_by_role("link", name="Sign in").click()
    check()
    page.get_by_label("User name").fill("root")
    page.get_by_label("Password").fill(PASSWORDS["root"])
    page.keyboard.press("Enter")
    save = page.get_by_role("button", name="Save this item")
    expect(save).to_be_visible()
    check()
    save.click()
    expect(page.locator(".rows")).to_contain_text("1 item")
    check()
    for path in (
        "/?q=air",
        "/?q=nothing&to=1900",
        "/advanced",
        "/collections",
        "/collections/photos",
        "/connect",
        "/status",
        "/search/query?q=air",
        "/search/save?q=air",
    ):
        page.goto(path)
        expect(page.locator(".state.busy")).to_have_count(0)
        check()
