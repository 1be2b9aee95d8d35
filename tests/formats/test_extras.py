import json

import pytest

from thor_formats import MissingExtraError
from thor_formats.extras import require


def test_an_installed_library_is_returned():
    assert require("json", extra="x", purpose="X") is json


def test_a_missing_library_gives_the_install_command():
    with pytest.raises(
        MissingExtraError, match=r'Plotting needs no_such_lib,.*-m pip install "thor-wx\[plot\]"'
    ):
        require("no_such_lib.part", extra="plot", purpose="Plotting")
