"""Tables as a formatted workbook, in which text stays text."""

from __future__ import annotations

import io
from collections.abc import Mapping

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font


def workbook(sheets: Mapping[str, pd.DataFrame], formats: Mapping[str, str]) -> bytes:
    """Return an xlsx file with a sheet for each table. ``formats`` are Excel's, by heading."""
    book, buffer = Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, frame in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes, sheet.sheet_properties.pageSetUpPr.fitToPage = "A2", True
        sheet.page_setup.fitToHeight = 0
        for c, (heading, column) in enumerate(frame.items(), 1):
            texts = [value for value in (heading, *column) if isinstance(value, str)]
            for r, value in enumerate((heading, *column), 1):
                cell = sheet.cell(r, c)
                if isinstance(value, str):
                    cell.value = ILLEGAL_CHARACTERS_RE.sub("?", value)
                    cell.data_type, cell.quotePrefix = "s", True  # =1+1 is not a formula
                    if len(value) > 85:  # not every program makes room for wrapped text
                        sheet.row_dimensions[r].height = 15 * (1 + len(value) // 80)
                elif pd.notna(value):
                    cell.value, cell.number_format = value, formats.get(heading, "General")
                side = "left" if len(texts) > 1 else "right"
                cell.alignment = Alignment(horizontal=side, vertical="top", wrap_text=True)
            sheet.cell(1, c).font = Font("Calibri", 11, bold=True)
            width = min(max([16, *map(len, texts)]) + 3, 90)
            sheet.column_dimensions[cell.column_letter].width = width
    book.save(buffer)
    return buffer.getvalue()
