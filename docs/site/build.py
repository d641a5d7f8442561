"""Runs Sphinx on the collected pages."""

import gc
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from sphinx.cmd.build import build_main


def build(files: dict[str, str | bytes], folder: Path) -> bool:
    """Whether the site is sound. Sphinx prints each broken link, reference or equation."""
    with TemporaryDirectory() as temporary:
        source = Path(temporary, "source")
        for name, content in files.items():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            (source / name).write_bytes(content.encode() if isinstance(content, str) else content)
        folders = [
            "--conf-dir",
            Path(__file__).parent,
            "--doctree-dir",
            Path(temporary, "trees"),
            source,
            folder,
        ]
        gc.disable()  # Sphinx keeps most of what it makes, and looking for garbage in it doubles the time.
        try:
            if build_main(["--quiet", "--fail-on-warning", *map(str, folders)]):
                return False
        finally:
            gc.enable()
    shutil.copy(folder / "README.html", folder / "index.html")
    return True
