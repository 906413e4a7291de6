"""psx report: what the page holds, and how it behaves in a browser."""

import json
import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

STORED = Path(__file__).parent / "stored"
HOSTILE = "</script><img src=x onerror=alert(1)><b>&amp;"
CONFIG = f"""
title: "{HOSTILE}"
operator: matrix
matrix: [[-1, 5], [0, -2]]
initial: [0, 1]
times: 0:2:0.5
figure_formats: png
"""


def plots(page="out/report.html"):
    text = Path(page).read_text("utf-8")
    return json.loads(re.search(r'id="plots" type="application/json">(.*?)</script>', text)[1])


def replace_solution(**arrays):
    np.savez("out/solution.npz", **arrays)


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium. PSX_BROWSER=1, as in CI, makes its absence a failure."""
    binary = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    if not (binary and driver):
        assert not os.environ.get("PSX_BROWSER"), "chromium and chromedriver are not installed"
        pytest.skip("there is no Chromium with its driver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = binary
    for flag in ("headless=new", "no-sandbox", "disable-dev-shm-usage", "window-size=1200,2000"):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")  # as if offline
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.fixture
def visit(browser):
    """Open a page; afterwards it must have logged no error and asked the network for nothing."""

    def open_page(path="out/report.html"):
        browser.get(Path(path).resolve().as_uri())
        return browser

    browser.get("about:blank")
    browser.get_log("performance")
    yield open_page
    assert [line for line in browser.get_log("browser") if line["level"] == "SEVERE"] == []
    events = (json.loads(line["message"])["message"] for line in browser.get_log("performance"))
    urls = [
        e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"
    ]
    assert [url for url in urls if not url.startswith(("data:", "blob:"))] == [browser.current_url]


def find(page, selector):
    return page.find_element("css selector", selector)


def drawn(page, selector, part="data[0].y"):
    return page.execute_script(f"return arguments[0].{part}", find(page, selector))


def test_the_slider_and_the_portrait_answer(cli, visit):
    from selenium.webdriver import ActionChains, Keys
    from selenium.webdriver.support.wait import WebDriverWait

    cli("run c.yaml", CONFIG)
    replace_solution(**{**np.load("out/solution.npz"), "states": ["<b>gut</b>", "blood"]})
    cli("portrait c.yaml --window -3,1,-2,2 --points 41")
    cli("report out")
    page = visit()
    assert page.title == find(page, "h1").text == HOSTILE
    assert page.find_elements("css selector", "b, img[src=x]") == []
    assert "<b>gut</b>" in find(page, ".field").text

    find(page, "input[type=range]").send_keys(Keys.RIGHT, Keys.RIGHT)
    assert find(page, ".solution .readout").text.startswith("t = 1, error bound")
    exact = [5 * (np.exp(-1) - np.exp(-2)), np.exp(-2)]
    assert drawn(page, ".field") == pytest.approx(exact, rel=1e-5)

    area, before = find(page, ".plane .nsewdrag"), find(page, ".caption").text
    ActionChains(page).move_to_element_with_offset(area, 90, -110).pause(0.2).click().perform()
    WebDriverWait(page, 10).until(lambda _: find(page, ".caption").text != before)
    texts = (find(page, each).text for each in (".portrait .readout", ".caption"))
    (sigma, *clicked), (*stored, residual) = (map(float, re.findall(r"-?[\d.]+", t)) for t in texts)
    for z, value in ((complex(*clicked), sigma), (complex(*stored), residual)):
        least = np.linalg.svd([[z + 1, -5], [0, z + 2]], compute_uv=False)[-1]
        assert value == pytest.approx(least, rel=1e-2)
    assert abs(complex(*clicked) - complex(*stored)) < 0.3
    assert np.linalg.norm(drawn(page, ".mode", "data[1].y")) == pytest.approx(1, rel=1e-2)

    ActionChains(page).pause(0.5).drag_and_drop_by_offset(area, 80, 80).perform()
    WebDriverWait(page, 10).until(lambda _: np.ptp(drawn(page, ".plane", "layout.xaxis.range")) < 2)


def test_unknowns_and_outputs_fit_a_phone(cli, visit, browser):
    cli("run c.yaml", CONFIG)
    t, (x, y) = np.arange(3.0), np.indices((4, 5)).reshape(2, -1) / 2
    field, outputs = t[:, None, None] * (x + 10 * y)[:, None], np.ones((3, 2, 1))
    replace_solution(
        t=t,
        x=x,
        y=y,
        v=field,
        eta=1j * field,
        bound=t[:, None],
        outputs=outputs,
        output_bound=outputs / 8,
    )
    cli("report out")
    phone = {"width": 375, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    page = visit()
    find(page, "input[type=range]").send_keys("\ue010")  # End
    assert len(page.find_elements("css selector", ".field")) == 2
    assert drawn(page, ".field", "data[0].z")[2][1] == 2 * (0.5 + 10)
    assert drawn(page, ".outputs", "data[1].error_y.array") == [0.125] * 3
    assert page.execute_script("return document.documentElement.scrollWidth") <= 375
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_results_of_the_first_release(cli, visit):
    shutil.copytree(STORED / "run-1", "out")
    record = json.loads(Path("out/run.json").read_text())
    record["files"]["portrait.npz"] = ""
    Path("out/run.json").write_text(json.dumps(record))
    np.savez("out/portrait.npz", re=[0.0, 1], im=[0.0, 1], sigma_min=[[0, 1.0], [1, 2]])
    cli("report out")
    page = visit()
    assert drawn(page, ".field") == pytest.approx(np.load("out/solution.npz")["u"][0, :, 0], 1e-5)
    assert "holds no pseudomodes" in find(page, ".portrait").text


def test_a_large_solution_is_thinned_and_says_so(cli):
    cli("run c.yaml", CONFIG)
    t, x, data = np.arange(40.0), np.arange(3000.0), np.arange(20.0)
    u = t[:, None, None] + 100 * data + 0 * x[:, None]
    replace_solution(t=t, x=x, u=u, bound=np.full((40, 20), np.inf))
    cli("report out")
    solution = plots()[0]["solution"]
    assert "8 of 20 data, 1200 of 3000 points" in Path("out/report.html").read_text("utf-8")
    assert solution["fields"][0]["re"][-1][-1][0] == 39 + 1900
    assert Path("out/report.html").stat().st_size < 10e6


def test_outputs_without_a_state(cli):
    cli("run c.yaml", CONFIG)
    replace_solution(t=[0.0, 1], outputs=np.arange(4.0).reshape(2, 2, 1))
    cli("report out")
    assert plots()[0]["solution"]["outputs"]["re"] == [[[0, 2], [1, 3]]]


def test_warnings_are_on_the_page(cli):
    shown = cli("run gaussian --set tolerance=1e-16", status=1).err
    cli("report out --out mail.html")
    warning = next(line for line in shown.splitlines() if line.startswith("warning"))
    assert f'<li class="warning">{warning[:30]}' in Path("mail.html").read_text("utf-8")


def test_refusals(cli, monkeypatch):
    Path("empty").mkdir()
    assert "no run.json" in cli("report empty", status=2).err
    cli("run c.yaml", CONFIG)
    Path("out/report.html").write_text("mine")
    assert "not written by psx" in cli("report out", status=2).err
    assert Path("out/report.html").read_text() == "mine"
    Path("out/solution.npz").write_text("broken")
    assert "solution.npz" in cli("report out --out a.html", status=2).err
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    assert "pip install plotly" in cli("report out --out a.html", status=2).err
