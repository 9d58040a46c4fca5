import io
import json
import re
import subprocess
import sys

import pandas as pd
import pytest

import sirvfit
from sirvfit.cli import COMMANDS, main

PROBE = """
import sys
from sirvfit.cli import main
status = main(sys.argv[2:])
sys.exit(status if sys.argv[1] not in sys.modules else f"{sys.argv[1]} was imported")
"""


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    assert (
        main(["simulate", "--k", "0.4", "--b", "0.03", "--a0", "0.8", "--days", "110", "--out", str(folder)])
        == 0
    )
    return folder / "simulated.csv"


def test_simulate_then_fit_writes_every_file_and_only_json(simulated, tmp_path):
    command = [
        sys.executable,
        "-m",
        "sirvfit",
        "fit",
        simulated,
        "--start",
        "2021-01-01",
        "--json",
        "--out",
        tmp_path,
    ]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert all(line.startswith(("note: ", "      ")) for line in done.stderr.splitlines()), done.stderr
    result = json.loads(done.stdout, parse_constant=pytest.fail)
    assert result["parameters"]["k"]["lower"] < 0.4 < result["parameters"]["k"]["upper"]
    assert result["initial_values"]["recipe"]["applies"]
    assert result == sirvfit.load(tmp_path).to_dict()
    assert pd.read_csv(tmp_path / "summary.csv", index_col=0).loc["k", "sd"] == pytest.approx(
        result["parameters"]["k"]["sd"]
    )
    assert pd.read_csv(tmp_path / "bands.csv").date.iloc[-1] == "2021-05-18"
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_a_console_that_cannot_spell_the_place_still_gets_the_result(simulated, tmp_path, monkeypatch):
    pd.read_csv(simulated).assign(country="Łódzkie").to_csv(tmp_path / "data.csv", index=False)
    out, err = (io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True) for _ in range(2))
    monkeypatch.setattr(sys, "stdout", out)
    monkeypatch.setattr(sys, "stderr", err)
    assert main(["fit", str(tmp_path / "data.csv"), "--out", str(tmp_path)]) == 0
    assert out.buffer.getvalue().decode("cp1252").startswith(r"\u0141ódzkie, deaths")
    assert sirvfit.load(tmp_path).series.place == "Łódzkie"
    assert main(["fit", str(tmp_path / "data.csv"), "--end", "2021-01-05", "--new-counts"]) == 2
    assert r"no deaths for \u0141ódzkie" in err.buffer.getvalue().decode("cp1252")


def test_an_unconverged_fit_is_written_and_exits_3(simulated, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("sirvfit.inference.diagnostics.MIN_ESS", 1e9)
    assert main(["fit", str(simulated), "--draws", "100", "--out", str(tmp_path)]) == 3
    assert "did not converge" in capsys.readouterr().err
    assert not sirvfit.load(tmp_path).converged


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.csv"], "missing.csv"),
        (["{data}", "--country", "Atlantis"], "Atlantis"),
        (["{data}", "--start", "2030-01-01"], "is empty"),
        (["{data}", "--end", "2021-01-05", "--new-counts"], "no deaths"),
        (["{data}", "--ifr", "1e-7"], "--ifr"),
        (["{data}", "--model", "{toml}"], "unknown prior 'a_0' (did you mean 'a0'?)"),
        (["{data}", "--out", "{data}"], "--out"),
    ],
)
def test_bad_input_exits_2_with_one_message_before_any_compiling(simulated, tmp_path, arguments, message):
    (tmp_path / "m.toml").write_text('model = "sir"\n[priors]\na_0 = 1\n')
    filled = [text.format(data=simulated, toml=tmp_path / "m.toml") for text in arguments]
    # A model's own checks live with its curves, and so need JAX.
    unneeded = "pymc" if {"--end", "--ifr", "--model"} & set(arguments) else "jax"
    done = subprocess.run(
        [sys.executable, "-c", PROBE, unneeded, "fit", *filled], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1), done.stderr
    assert message in done.stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_every_help_has_an_example_that_parses_and_fits_80_columns(command, capsys, monkeypatch):
    import shlex

    from sirvfit.cli import _parser

    monkeypatch.setenv("COLUMNS", "80")
    with pytest.raises(SystemExit):
        main([command, "--help"])
    text = capsys.readouterr().out
    assert max(map(len, text.splitlines())) <= 80
    example = re.search(r"example:\n(.*)", text, re.DOTALL)[1].replace("\\\n", " ")
    assert _parser().parse_args(shlex.split(example)[1:]).run.__module__.endswith(command)


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from sirvfit.cli import _parser; _parser(); print({'numpy', 'rich'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.slow
def test_the_bundled_country_is_what_its_command_makes(root, capsys):
    command = re.search(r"sirvfit (simulate .*)", (root / "data/README.md").read_text())[1]
    assert main(command.split()) == 0
    captured = capsys.readouterr()
    assert "final size" in captured.err
    made = pd.read_csv(io.StringIO(captured.out), index_col="date", usecols=range(1, 6))
    kept = pd.read_csv(root / "data/simulated_country.csv", index_col="date", usecols=range(1, 6))
    # NumPy does not promise the same random counts in every version.
    assert made.sum().to_numpy() == pytest.approx(kept.sum().to_numpy(), rel=0.1)
    assert made.vaccinated.equals(kept.vaccinated)


def test_help_leads_with_the_usual_options(capsys):
    with pytest.raises(SystemExit):
        main(["backtest", "--help"])
    text = capsys.readouterr().out
    assert text.startswith("usage: sirvfit backtest DATA --from DATE --to DATE [options]\n")
    assert text.index("--disease") < text.index("--help") < text.index("--encoding")
    assert text.count("  --pool ") == 1
