import sys
from pathlib import Path

from . import api, pages
from .build import build

ROOT = Path(__file__).parents[2]

if len(sys.argv) != 2:
    sys.exit("Name the folder for the site: python -m docs.site build/site")
folder = Path(sys.argv[1])
if not build(pages.collect(ROOT, api.pages()), folder):
    sys.exit("The site has the faults above.")
print(f"Open {(folder / 'index.html').resolve().as_uri()}")
