import base64
import html
import json
import os
import re
import shutil
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import pytest
from pandas.testing import assert_frame_equal

import sirvfit
from sirvfit import InputError
from sirvfit.cli import main

KINDS = ("fit", "comparison", "forecast", "batch")
# Markup, a template, mathematics, another script, and a word too long for a phone.
HOSTILE = "</title><script>document.title='ran'</script><img src=x.png>{{7*7}}$x^$東" + "W" * 50
SECTIONS = [
    "The data and the fit",
    "Parameters",
    "Prior against posterior",
    "Pairs of parameters",
    "Compartments",
    "The wave in reduced time",
    "Residuals",
    "Diagnostics",
    "Validity",
    "The data and their repairs",
    "Settings and versions",
]


@pytest.fixture(scope="module")
def results(many_places, tmp_path_factory):
    """One result of each kind, from a file with a hostile place and a repair, each saved in its folder."""
    folder = tmp_path_factory.mktemp("results")
    data = many_places[many_places.country.isin(["North", "Quiet"])].replace({"North": HOSTILE})
    data.loc[70, "deaths"] = -3
    data.to_csv(file := folder / "<b>deaths.csv", index=False)
    series = sirvfit.read(file, country=HOSTILE)
    batch = sirvfit.batch(file, out=folder / "batch", workers=1)
    fit = batch.fit(0)
    found = {
        "fit": fit,
        "comparison": sirvfit.compare(fit.series, [fit, sirvfit.Spec(name=HOSTILE, delay_shape=4)]),
        "forecast": sirvfit.forecast(series, above=50),
        "batch": batch,
    }
    (folder / "fit").mkdir()
    fit.save(folder / "fit" / "fit.nc")
    for kind in ("comparison", "forecast"):
        (folder / kind).mkdir()
        found[kind].save(folder / kind)
    return found | {"folder": folder}


@pytest.fixture(scope="module")
def pages(results):
    for kind in KINDS:
        assert (
            main(["report", str(results["folder"] / kind), "--out", str(results["folder"] / "pages" / kind)])
            == 0
        )
    return {kind: results["folder"] / "pages" / kind / "report.html" for kind in KINDS}


@pytest.fixture(scope="module")
def browser():
    paths = [shutil.which(name) for name in ("chromium", "chromedriver")]
    if not all(paths):
        pytest.skip("chromium and chromedriver are not both on PATH")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = paths[0]
    quiet = [
        "--disable-quic",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in ["--headless", "--disable-gpu", "--no-first-run", *quiet, *["--no-sandbox"] * as_root]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"performance": "ALL", "browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(paths[1])) as driver:
        # The page must be safe by its escaping alone, as it is in a mail program that drops the policy.
        driver.execute_cdp_cmd("Page.setBypassCSP", {"enabled": True})
        yield driver


def words(page):
    body = page.read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


@pytest.mark.parametrize("width", [1200, 340])
@pytest.mark.parametrize("kind", KINDS)
def test_in_a_browser_a_page_loads_nothing_keeps_text_as_text_and_fits_the_screen(
    browser, pages, kind, width
):
    screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get("about:blank")
    browser.get_log("performance")
    browser.get(pages[kind].as_uri())
    seen = browser.execute_script("""
        document.querySelectorAll('details').forEach(x => x.open = true);
        const all = [...document.querySelectorAll('html, main, main *')];
        const edge = document.documentElement.clientWidth;
        const spills = x => x.getBoundingClientRect().right > edge + 1 || x.scrollWidth > x.clientWidth + 1;
        return {
            wide: all.filter(x => x.clientWidth && spills(x)).map(x => x.outerHTML.slice(0, 120)),
            images: [...document.images].map(x => x.naturalWidth),
            active: document.querySelectorAll('script, iframe, object, embed, a, form').length,
            text: document.body.innerText,
        };""")
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = {x["params"]["request"]["url"] for x in events if x["method"] == "Network.requestWillBeSent"}
    assert {url for url in asked if not url.startswith("data:")} == {pages[kind].as_uri()}
    assert browser.get_log("browser") == []
    assert (seen["active"], seen["wide"]) == (0, [])
    assert seen["images"]
    assert all(seen["images"]), "an image could not be decoded"
    assert browser.title != "ran"
    assert HOSTILE in seen["text"]
    assert "<b>deaths.csv" in seen["text"]


@pytest.mark.parametrize("kind", KINDS)
def test_pictures_are_well_formed_and_hold_no_markup_from_the_data(pages, kind):
    found = re.findall(r"data:image/svg\+xml;base64,([^\"]+)", pages[kind].read_text(encoding="utf-8"))
    trees = [ElementTree.fromstring(base64.b64decode(x)) for x in found]
    assert not {element.tag.rpartition("}")[2] for tree in trees for element in tree.iter()} & {
        "script",
        "img",
    }
    assert any("<script>" in "".join(tree.itertext()) for tree in trees)


def test_a_fit_has_its_finding_first_then_every_section_with_its_own_numbers(pages, results):
    text, fit = words(pages["fit"]), results["fit"]
    assert re.findall(r"<h2>(.*?)</h2>", pages["fit"].read_text(encoding="utf-8")) == SECTIONS
    assert text.index(f"peaks around {fit.date_of(fit.summary()['median']['peak_day'])}") < text.index(
        SECTIONS[0]
    )
    a0 = " ".join(f"{fit.summary().loc['a0', end]:#.3g}" for end in ("median", "lower", "upper"))
    assert f"a0 {a0} infection rate, per day" in text
    assert "2021-03-12 (-3)" in text
    assert f"pymc {fit.to_dict()['versions']['pymc']}" in text


def test_the_code_on_the_page_repeats_the_fit(pages, results, monkeypatch):
    monkeypatch.chdir(results["folder"] / "fit")
    code = re.search(r"<pre>(.*?)</pre>", pages["fit"].read_text(encoding="utf-8"), re.DOTALL)[1]
    exec(html.unescape(code), names := {})
    assert_frame_equal(names["again"].summary(), results["fit"].summary())


def test_the_other_kinds_lead_with_their_findings(pages, results):
    week = results["forecast"].to_dict()["signals"]["deaths"]["new"][-1]
    for kind, finding, first_section in (
        ("comparison", f"Verdict: {results['comparison'].verdict}.", "Ranking"),
        (
            "forecast",
            f"about {week['median']:,.0f} reported deaths in the week to 2021-05-08",
            "The data and",
        ),
        ("batch", "1 of 2 fits converged (50%); 0 did not, and 1 failed", "Each place"),
    ):
        assert words(pages[kind]).index(finding) < words(pages[kind]).index(first_section)
    assert "there are no deaths for Quiet" in words(pages["batch"])
    assert words(pages["comparison"]).count("Prior against posterior") == 2


def test_a_notebook_shows_the_top_of_the_page_with_any_warning_beside_the_finding(results):
    rough = sirvfit.fit(results["fit"].series, draws=100, chains=2)
    figures = plt.get_fignums()
    cell = rough._repr_html_()
    assert cell.index("peaks around") < cell.index("Do not rely on these figures") < cell.index("<img")
    assert plt.get_fignums() == figures, "the notebook would show the figure twice"
    for cell in (results[kind]._repr_html_() for kind in ("comparison", "forecast")):
        assert "&lt;script&gt;" in cell
        assert not re.search(r"<(script|html|body)|\bbody \{", cell)


def test_a_batch_with_a_lost_fit_still_has_its_row(results, tmp_path):
    folder = shutil.copytree(results["folder"] / "batch", tmp_path / "batch")
    (folder / results["batch"].rows[0]["file"]).unlink()
    text = words(sirvfit.write_report(folder, tmp_path / "mine.html"))
    assert "no figure: there is no saved fit" in text
    assert results["batch"].rows[0]["peak_date"] in text


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ([], "holds none of"),
        (["fit.nc"], "damaged"),
        (["batch.json"], "damaged"),
        (["comparison.json"], "damaged"),
        (["forecast.json"], "no whole saved forecast"),
        (["fit.nc", "forecast.json"], "several results"),
    ],
)
def test_what_is_not_a_result_is_refused_and_leaves_no_page(tmp_path, capsys, files, message):
    for name in files:
        (tmp_path / name).write_text("[]")
    assert main(["report", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err
    assert sorted(os.listdir(tmp_path)) == files


def test_a_table_is_not_a_result(results, tmp_path):
    with pytest.raises(InputError, match="not a DataFrame"):
        sirvfit.write_report(results["fit"].summary(), tmp_path)
