import subprocess
import sys

import dsp


def test_every_public_name_is_there_and_says_what_it_is():
    for name in dsp.__all__:
        assert name in dir(dsp)
        assert getattr(dsp, name).__doc__


def test_units_and_errors_come_without_the_meter():
    code = "import sys, dsp.errors, dsp.units; print('dsp.meter' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "False"
