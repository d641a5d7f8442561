"""Turns a notebook into a page, with the outputs that are stored in it."""

import json
import re


def page(notebook: str) -> str:
    parts = []
    for cell in json.loads(notebook)["cells"]:
        source = "".join(cell["source"])
        parts.append(source if cell["cell_type"] == "markdown" else f"````python\n{source}\n````")
        parts += map(_output, cell.get("outputs", ()))
    return "\n\n".join(parts) + "\n"


def _output(output: dict) -> str:
    data = {kind: "".join(lines) for kind, lines in output.get("data", {}).items()}
    if "image/png" in data:
        return f'<p><img alt="The cell\'s plot" src="data:image/png;base64,{data["image/png"].strip()}"></p>'
    if "text/html" in data:
        return re.sub(r"<style.*?</style>|\n", "", data["text/html"], flags=re.DOTALL)
    return f"````text\n{data.get('text/plain') or ''.join(output['text'])}\n````"
