import os

import pytest

from support.arm import SYSTEMS, missing_tools


@pytest.fixture(scope="session", params=SYSTEMS)
def arm(request):
    if missing_tools():
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("needs `apt-get install qemu-user-static mmdebstrap`")
    return SYSTEMS[request.param]
