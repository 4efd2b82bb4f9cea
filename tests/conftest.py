import atexit
import os
import shutil
import signal
import tempfile

import pytest
from hypothesis import settings

# A shell starts a background job with SIGINT ignored, and the children that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
# The same for SIGHUP under nohup. A handler, unlike ignoring, is not inherited.
if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)

# No test may read or leave a record of pending changes in the user's own folder.
os.environ["GRIDPROOF_STATE_DIR"] = tempfile.mkdtemp(prefix="gridproof-state-")
atexit.register(shutil.rmtree, os.environ["GRIDPROOF_STATE_DIR"], ignore_errors=True)

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=100)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"CI allows no skipped test: {report.longrepr}"
    return report
