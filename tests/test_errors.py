"""One mistake names a keyword in Python, and a flag on the command line."""

import pickle
import re

import pytest

import sirvfit
from sirvfit import InputError
from sirvfit.cli import main

MISTAKES = [
    ("fit --ifr 5", {"ifr": 5}, "--ifr must be", "`ifr` must be"),
    ("fit --generation-time -1", {"generation_time": -1}, "--generation-time must", "`generation_time` must"),
    ("fit --delays deaths=9", {"delays": {"deaths": 9}}, "not among --delays", "not among `delays`"),
    ("compare --models sir", {"models": "sir"}, "as --models sir,sirv", 'as `models="sir,sirv"`'),
    ("forecast --location-codes", {"location_codes": True}, "out --location-codes", "out `location_codes`"),
    ("invert --a0 0", {"a0": 0}, "--a0 must be", "`a0` must be"),
    ("invert --ratio-sd 9", {"ratio_sd": 9}, "--ratio-sd must be", "`ratio_sd` must be"),
    ("scenario --contact 0.5", {"contact": 0.5}, "give --contact-from DATE", "give `contact_from=DATE`"),
    (
        "scenario --no-vaccination --speed 2",
        {"no_vaccination": True, "speed": 2},
        "--no-vaccination leaves no doses for --speed",
        "`no_vaccination=True` leaves no doses for `speed`",
    ),
]


@pytest.mark.parametrize(("line", "options", "flag", "keyword"), MISTAKES, ids=[x[0] for x in MISTAKES])
def test_a_mistake_is_named_as_it_was_typed(root, capsys, line, options, flag, keyword):
    command, *words = line.split()
    file = root / (
        "tests/released/stored/rollout.nc" if command == "scenario" else "data/simulated_country.csv"
    )
    assert main([command, str(file), *words]) == 2
    assert flag in capsys.readouterr().err

    def call():
        if command == "scenario":
            return sirvfit.load(file).scenario(**options)
        return getattr(sirvfit, command)(sirvfit.read(file), **options)

    with pytest.raises(InputError, match=re.escape(keyword)) as caught:
        call()
    assert "--" not in str(caught.value)
    assert flag in caught.value.message


@pytest.mark.parametrize(
    ("message", "in_python"),
    [
        ("fit with --rates drifting", 'fit with `rates="drifting"`'),
        ("check --population, or --end 2021-03-01", 'check `population`, or `end="2021-03-01"`'),
        ("try --no-rollout first", "try `rollout=False` first"),
        ("move --from or --to", "move `first` or `last`"),
        ("no place is called '--north'", "no place is called '--north'"),
    ],
)
def test_flags_become_keywords_also_in_an_error_from_a_worker(message, in_python):
    error = pickle.loads(pickle.dumps(InputError(message)))
    assert (error.message, str(error)) == (message, in_python)
