import json

import pytest
from surface import RELEASED_SURFACE


@pytest.fixture
def released():
    """Reads the released surface of the command, the module or the routes."""
    return lambda part: json.loads((RELEASED_SURFACE / f"{part}.json").read_text())
