"""Writes the workbooks in this folder. It needs openpyxl, xlwt and odfpy."""

from datetime import date, time

import openpyxl
import xlwt
from odf import opendocument, table, text
from openpyxl.utils.datetime import CALENDAR_MAC_1904

COVER = [["Downloaded", date(2025, 6, 20)], ["Period", date(2025, 6, 14), 1.5]]
# The cell after "Energy (kWh)" is merged with it, and those below the date with the date.
DATA = [
    ["Date", "From", "Energy (kWh)", None],
    [None, None, "Import", "Export"],
    [date(2025, 6, 14), time(0, 0), 1.234, 0.1 + 0.2],
    [None, time(0, 15), 1.111, 0],
    [None, time(0, 30), 2.345, 0],
    [None, time(0, 45), 1.001, 0],
]
SHEETS = {"Cover": COVER, "Data": DATA}


def write_xlsx():
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    book.remove(book.active)
    for name, rows in SHEETS.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    sheet.merge_cells("C1:D1")
    sheet.merge_cells("A3:A6")
    book.save("meter.xlsx")


def write_xls():
    book = xlwt.Workbook()
    formats = {date: "dd.mm.yyyy", time: "hh:mm"}
    for name, rows in SHEETS.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                style = xlwt.easyxf(num_format_str=formats.get(type(value), "General"))
                sheet.write(r, c, value, style)
    sheet.merge(0, 0, 2, 3)
    sheet.merge(2, 5, 0, 0)
    book.save("meter.xls")


def write_xls_with_a_far_cell():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    sheet.write(0, 0, 1)
    sheet.write(65535, 255, 1)
    book.save("far-cell.xls")


def ods_cell(value):
    if value is None:
        return table.TableCell()
    if isinstance(value, date):
        return table.TableCell(valuetype="date", datevalue=value.isoformat())
    if isinstance(value, time):
        return table.TableCell(valuetype="time", timevalue=value.strftime("PT%HH%MM00S"))
    if not isinstance(value, str):
        return table.TableCell(valuetype="float", value=value)
    cell = table.TableCell(valuetype="string", numbercolumnsspanned=1 + ("kWh" in value))
    cell.addElement(text.P(text=value))
    return cell


def write_ods():
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in SHEETS.items():
        sheet = table.Table(name=name)
        for values in rows:
            row = table.TableRow()
            for value in values:
                row.addElement(ods_cell(value))
            sheet.addElement(row)
        # LibreOffice pads a sheet like this.
        padding = table.TableRow(numberrowsrepeated=1048000)
        padding.addElement(table.TableCell(numbercolumnsrepeated=16384))
        sheet.addElement(padding)
        book.spreadsheet.addElement(sheet)
    book.save("meter.ods")


write_xlsx()
write_xls()
write_xls_with_a_far_cell()
write_ods()
