"""Loads a page in real, headless Chromium."""

import os
import shutil
import subprocess

import pytest


def run_chromium(page, scratch, *flags):
    """What Chromium prints for the file `page`. Skips the test where there is no Chromium."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not installed")
    command = [
        program,
        "--headless",
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),  # It cannot start as root.
        "--disable-gpu",
        "--disable-background-networking",
        "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={scratch / 'chromium'}",
        *flags,
        page.as_uri(),
    ]
    return subprocess.run(command, capture_output=True, check=True, timeout=120, encoding="utf-8").stdout


def loaded_dom(page, scratch):
    """The document as the browser holds it once the page has loaded."""
    return run_chromium(page, scratch, "--dump-dom")


def printed_pages(page, scratch):
    """The text of each page on paper."""
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    run_chromium(page, scratch, "--no-pdf-header-footer", f"--print-to-pdf={scratch / 'printed.pdf'}")
    text = subprocess.check_output(["pdftotext", "-layout", scratch / "printed.pdf", "-"], encoding="utf-8")
    return text.split("\f")[:-1]
