"""Builds the manual and the API reference as one site, with Sphinx: `python -m docs.site FOLDER`."""
