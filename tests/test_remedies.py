import re
from pathlib import Path

import pytest

import fancast as fc
from docs.reference import commands
from fancast._remedies import NO_FLAGS, Remedies
from fancast.epidemic.inputs.records import REMEDIES

SOURCE = Path(fc.__file__).parent


def test_advice_is_kept_replaced_or_dropped():
    message = (
        "Row 2 has 'a --b' (see --sheet). Use --decimal . or --decimal , for it. Try --unheard-of."
    )
    assert NO_FLAGS.reworded(message) == (
        "Row 2 has 'a --b'. Write the numbers with a decimal point and no thousands separators."
    )
    assert Remedies(["--sheet", "--decimal", "--unheard-of"]).reworded(message) == message


@pytest.mark.parametrize(
    ("command", "files"),
    [
        ("epidemic", ["epidemic/*.py", "epidemic/inputs/*.py", "cli/epidemic.py"]),
        ("population", ["population/**/*.py", "cli/population.py"]),
        ("hub", ["epidemic/hub/*.py", "io/hubverse.py", "cli/hub.py"]),
    ],
)
def test_a_commands_own_messages_name_its_own_flags(command, files):
    text = "".join(file.read_text("utf-8") for pattern in files for file in SOURCE.glob(pattern))
    named = set(re.findall(r"--[a-z][a-z-]*", text)) - set(REMEDIES.instead)
    parameters = dict(commands())[f"fancast {command}"].params
    assert set() < named <= {flag for one in parameters for flag in one.opts}
