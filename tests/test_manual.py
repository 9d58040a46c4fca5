"""The README's and the docs' code, and the examples. They run in this process, and share its programs."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from sirvfit.analysis.fit import contents
from sirvfit.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
COMMANDS = re.compile(r"^```sh\n(.*?)^```", re.DOTALL | re.MULTILINE)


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
        if "pm.sample(" in script.read_text():  # PyMC forks, which a process with threads must not
            command = [sys.executable, script]
            return subprocess.run(command, stdout=subprocess.PIPE, text=True, timeout=1500, check=True).stdout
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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "made"),
    [
        ("tutorial.md", {"out/report.html": ["Verdict: sirv", "reached from it", "Deaths a week"]}),
        ("weekly.md", {"out/hub/model-output/myteam-sirvfit/2024-02-03-myteam-sirvfit.csv": [",Nation,"]}),
    ],
)
def test_a_tutorials_commands_run(page, made, workshop):
    for line in "".join(COMMANDS.findall((ROOT / "docs" / page).read_text())).splitlines():
        name, *arguments = shlex.split(line)
        assert (main(arguments) if name == "sirvfit" else subprocess.call([name, *arguments])) == 0, line
    for file, phrases in made.items():
        text = " ".join((workshop / file).read_text().split())
        assert [phrase for phrase in phrases if phrase not in text] == []


def test_the_demo_is_the_tutorial():
    recipe = (ROOT / "Makefile").read_text().split("\ndemo:")[1].split("\n\n")[0]
    commands = re.findall(r"\$\(BIN\)/(.*)", recipe)
    assert len(commands) == 4
    assert [x for x in commands if x not in (ROOT / "docs/tutorial.md").read_text()] == []


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_an_example_runs_on_bundled_data(script, run):
    output = run(script)
    assert output.strip()
    assert "NOT CONVERGED" not in output


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
