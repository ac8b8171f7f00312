"""A link that saves a workbook from a page."""

from __future__ import annotations

import base64
from html import escape

from adoptlib.plots.output import Output, until_trusted

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def download(content: bytes, name: str) -> Output:
    """Show a link that saves a workbook as the xlsx file ``name``."""
    address = f"data:{_XLSX};base64,{base64.b64encode(content).decode()}"
    link = f'<a download="{escape(name)}" href="{address}">Download {escape(name)}</a>'
    link += until_trusted("The link")
    return Output({"text/html": link, "text/plain": f"The HTML book offers {name} here."})
