"""Does the tutorial as it is written, in a temporary folder, and keeps its pictures.

It needs the extra `nao`, Playwright and Chromium, and the NAO's port, 9559, must be free.
"""

import shlex
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import sync_playwright

IMAGES = Path(__file__).resolve().parent
sys.path.append(str(IMAGES.parents[1] / "tests" / "support"))
from command_line import PITCHLAB  # noqa: E402
from tutorial import parts, server_command  # noqa: E402


def arguments(command):
    return [PITCHLAB, *shlex.split(command)[1:]]


def follow_the_page():
    session = {}
    with subprocess.Popen(arguments(server_command())) as server:
        try:
            for kind, content in parts():
                if kind == "python":
                    exec(content, session)
                elif kind == "sh":
                    subprocess.run(arguments(content), check=True)
        finally:
            server.terminate()


def photograph_the_reports():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 1600})
        page.goto(Path("runs/first/report.html").resolve().as_uri())
        columns = page.locator(".columns").bounding_box()
        top = {"x": 0, "y": 0, "width": 1100, "height": columns["y"] + columns["height"] + 12}
        page.screenshot(path="runs/report.png", clip=top)
        page.goto(Path("runs/drift/report.html").resolve().as_uri())
        page.locator("section").first.screenshot(path="runs/sweep.png")


with TemporaryDirectory() as folder, chdir(folder):
    follow_the_page()
    photograph_the_reports()
    for picture in Path("runs").glob("*.png"):
        small = Image.open(picture).convert("RGB").quantize(256, dither=Image.Dither.NONE)
        small.save(IMAGES / f"tutorial-{picture.name}", optimize=True)
