import re
import sys

import pytest

from docs.reference import commands
from fancast.cli.printing import say
from fancast.models.catalogue import MODELS

COMMANDS = {name.split()[1]: command for name, command in commands()}


@pytest.mark.parametrize("name", COMMANDS)
def test_help_lists_every_flag_and_its_examples_use_no_other(fancast, name):
    options, _, examples = fancast(name, "--help").out.partition("Examples:")
    flags = {flag for one in COMMANDS[name].params for flag in one.opts if flag[:2] == "--"}
    assert set(re.findall(r"^  (?:-\w, )?(--[\w-]+)", options, re.M)) == flags | {"--help"}
    assert set(re.findall(r"--[\w-]+", examples)) <= flags


def test_help_names_every_model_and_cuts_no_summary(fancast):
    assert set(MODELS) <= set(re.findall(r"\w+", fancast("forecast", "--help").out))
    assert "..." not in fancast("--help").out.partition("Commands:")[2]


@pytest.mark.parametrize(
    ("options", "hint"),
    [
        (["--level", "80,95"], "repeat the option"),
        (["--above", "7,600"], "thousands separator"),
        (["--horizon", 2, "years"], "Quote a value"),
    ],
)
def test_slips_get_a_hint(fancast, options, hint):
    run = fancast("forecast", "shop.csv", *options)
    assert run.status == 2 and hint in run.err


def test_a_terminal_gets_messages_broken_between_words(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    say("Say which with --date-order.\n  Then go on.")
    assert capsys.readouterr().err == "Say which with\n--date-order.\n  Then go on.\n"
