"""The README's and the docs' code, and the examples. They run in this process, and share its programs."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pymc  # noqa: F401  It keeps the standard error of its first import, which must not be one test's capture.
import pytest

import sirvfit
from sirvfit.analysis.fit import contents
from sirvfit.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
COMMANDS = re.compile(r"^```sh\n(.*?)^```", re.DOTALL | re.MULTILINE)
OUTPUTS = re.compile(r"^```text\n(.*?)^```", re.DOTALL | re.MULTILINE)
# tests/model/test_builder.py runs the example that calls PyMC's own sampler.
EXAMPLES = [path for path in sorted((ROOT / "examples").glob("*.py")) if path.name != "extend_model.py"]
TUTORIALS = ("tutorial.md", "vaccination.md", "outbreak.md", "weekly.md")


@pytest.fixture(scope="module")
def compute_once():
    """Several pages make the very same fit, which its data, model and settings decide."""
    done, compute = {}, contents.compute

    def once(problem, settings, progress):
        key = problem.series.fingerprint(), problem.spec, tuple(settings.values())
        if key not in done or problem.neighbours:
            done[key] = compute(problem, settings, progress)
        return done[key]

    return once


@pytest.fixture
def workshop(tmp_path, monkeypatch, compute_once):
    monkeypatch.setattr(contents, "compute", compute_once)
    for folder in ("data", "models"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    plt.close("all")


@pytest.fixture
def run(workshop, monkeypatch, capsys):
    def run(script):
        monkeypatch.setattr(sys, "argv", [str(script)])
        runpy.run_path(str(script), run_name="__main__")
        return capsys.readouterr().out

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda path: path.name
)
def test_a_pages_code_runs(page, workshop, run):
    (workshop / "page.py").write_text("\n".join([*BLOCK.findall(page.read_text()), "print('the end')"]))
    assert run(workshop / "page.py").endswith("the end\n")


def commands_of(page):
    return "".join(COMMANDS.findall(page.read_text())).splitlines()


def wording(text):
    """The words of a text. Its numbers are masked, since they change with the sampler's draws."""
    return " ".join(re.sub(r"-?\d[\d,.e-]*", "#", text).split())


@pytest.fixture
def follow(workshop, capsys):
    """Run a tutorial's commands, and check that they print what the page quotes."""

    def follow(name):
        page = ROOT / "docs" / name
        for line in commands_of(page):
            program, *words = shlex.split(line)
            assert (main(words) if program == "sirvfit" else subprocess.call([program, *words])) == 0, line
        printed = wording(capsys.readouterr().out)
        assert [x for x in OUTPUTS.findall(page.read_text()) if wording(x) not in printed] == []

    return follow


def holds(interval, truth):
    return interval["lower"] < truth < interval["upper"]


@pytest.mark.slow
def test_the_first_tutorial_recovers_the_simulated_wave(follow):
    follow("tutorial.md")
    found = sirvfit.load("out/fit").to_dict()["parameters"]
    assert all(holds(found[name], truth) for name, truth in {"k": 0.22, "b": 0.04, "a0": 0.9}.items())
    assert not sirvfit.load("out/fit").warnings
    page = " ".join(Path("out/report.html").read_text().split())
    assert [x for x in ("Verdict: sirv", "reached from it", "in reduced time") if x not in page] == []


@pytest.mark.slow
def test_the_vaccination_tutorial_finds_the_simulated_effects(follow):
    follow("vaccination.md")
    effects = sirvfit.load("out/impact").to_dict()["effects"]
    assert holds(effects["deaths_averted_direct"], 6091)  # data/README.md gives both truths
    assert holds(effects["deaths_averted"], 44552)
    assert sirvfit.load("out/ages").verdict == "sirv"
    earlier = sirvfit.load("out/earlier").to_dict()["effects"]["deaths_averted"]
    assert 0 < earlier["lower"] < earlier["upper"] < effects["deaths_fit"]["median"]


@pytest.mark.slow
def test_the_outbreak_tutorial_holds_what_really_happened(follow):
    follow("outbreak.md")
    result = sirvfit.load("out/forecast").to_dict()
    deaths = pd.read_csv("data/cholera_england_1849.csv", index_col="date").deaths
    page = (ROOT / "docs/outbreak.md").read_text()
    for week in result["signals"]["deaths"]["new"]:
        reported = deaths[: week["date"]].iloc[-7:].sum()
        assert week["median"] < reported < week["upper"]
        assert f"| {reported:,} |" in page
    assert holds(result["outbreak"]["final_size"], deaths.sum())
    assert result["now"]["R"]["upper"] < 1


@pytest.mark.slow
def test_the_weekly_tutorial_submits_every_place(follow):
    follow("weekly.md")
    rows = pd.read_csv("out/hub/model-output/myteam-sirvfit/2024-02-03-myteam-sirvfit.csv")
    assert set(rows.location) == {"Nation", "Centre", "East", "North", "South", "West"}
    assert Path("out/round/report.html").exists()


def test_the_demo_and_the_readme_run_the_tutorials_commands():
    taught = [line for name in TUTORIALS for line in commands_of(ROOT / "docs" / name)]
    recipe = (ROOT / "Makefile").read_text().split("\ndemo:")[1].split("\n\n")[0]
    *demo, report = re.findall(r"\$\(BIN\)/(.*)", recipe)
    assert {line.split()[1] for line in demo} == {"fit", "compare", "impact", "forecast"}
    assert report.split()[2:-2] == [line.split()[-1] for line in demo]
    # benchmarks/speed.py runs the README's first command.
    _, *shown = (line for line in commands_of(ROOT / "README.md") if " data/" in line)
    assert len(shown) == 3
    assert [line for line in (*demo, *shown) if line not in taught] == []


@pytest.mark.slow
@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.name)
def test_an_example_runs_on_bundled_data(script, run):
    output = run(script)
    assert output.strip()
    assert "NOT CONVERGED" not in output


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
