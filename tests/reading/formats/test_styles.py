"""What a sheet says by its styles alone, in each format: what is hidden, units, and raised figures."""

import pytest
import xlsxwriter

from tests.reading.formats.packages import ods, xlsb

ROWS = [["名称", "面积"], ["云岭公园", 2.5], ["青禾广场", 3.0]]


def areas(reading):
    return reading.records["area_m2"].tolist()


def page(attributes, rules="", row=""):
    cells = f"<tr><td>名称<td>面积<tr><td>青禾广场<td>800<tr {row}><td>云岭公园<td {attributes}>2.5"
    return f"<html><head><style><!--{rules}--></style></head><body><table>{cells}</table></body></html>"


def xml_sheet(name, place, options="", style=""):
    return (
        f'<Worksheet Name="{name}"><Table>'
        f"<Row><Cell><Data>名称</Data></Cell><Cell><Data>面积</Data></Cell></Row>"
        f'<Row><Cell><Data>{place}</Data></Cell><Cell {style}><Data Type="Number">2.5</Data></Cell></Row>'
        f"</Table><WorksheetOptions>{options}</WorksheetOptions></Worksheet>"
    )


def test_a_binary_workbook_notes_what_it_hides(read):
    assert read(xlsb(ROWS), "shelter", name="list.xlsb").notes == ()
    rows, columns = read(xlsb(ROWS, hidden_row=2, hidden_column=1), "shelter", name="list.xlsb").notes
    assert "row 3 is hidden" in rows
    assert "column B is hidden" in columns


def test_a_binary_workbook_gives_the_unit_in_a_number_format(read):
    assert areas(read(xlsb(ROWS, '0.0"万㎡"'), "shelter", name="list.xlsb")) == [25000, 30000]


@pytest.mark.parametrize(
    ("value", "shown", "area"),
    [(2.5, "2.5万㎡", 25000), (2.54, "2.5 公顷", 25400), (25000, "2.5万㎡", 25000), (2.5, "2.5", 2.5)],
)
def test_an_opendocument_cell_gives_the_unit_that_it_shows(read, value, shown, area):
    def cell(text, kind='"string"'):
        return f"<table:table-cell office:value-type={kind}><text:p>{text}</text:p></table:table-cell>"

    gap = '<table:table-cell table:number-columns-repeated="2"/>'
    rows = [
        cell("名称") + gap + cell("面积"),
        cell("云岭公园") + gap + cell(shown, f'"float" office:value="{value}"'),
    ]
    empty = '<table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>'
    sheet = empty + "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    assert areas(read(ods(sheet), "shelter", name="list.ods")) == [area]


@pytest.mark.parametrize(
    ("attributes", "rules", "area"),
    [
        (r"""style='mso-number-format:"0\.0\0022万㎡\0022";color:red'""", "", 25000),
        ("class=xl65", r'.xl65 {mso-number-format:"\#\,\#\#0\.00\0022公顷\0022\;\-0";}', 25000),
        ("class=xl66", r'.xl65 {mso-number-format:"0\.0\0022公顷\0022";}', 2.5),
        (r'style="mso-number-format:\@"', "", 2.5),
    ],
)
def test_a_page_gives_the_unit_in_a_number_format(read, attributes, rules, area):
    assert areas(read(page(attributes, rules), "shelter", name="list.xls")) == [800, area]


def test_a_row_that_a_class_hides_is_noted(read):
    reading = read(page("", "tr.old, .gone {display: none}", 'class="odd old"'), "shelter", name="list.xls")
    assert ["row 3 is hidden" in note for note in reading.notes] == [True]


def test_an_xml_workbook_gives_the_unit_in_a_number_format(read):
    styles = '<Styles><Style ID="s21"><NumberFormat Format="0.0&quot;万㎡&quot;"/></Style></Styles>'
    sheet = xml_sheet("甲", "云岭公园", style='StyleID="s21"')
    assert areas(read(f"<Workbook>{styles}{sheet}</Workbook>", "shelter", name="list.xls")) == [25000]


def test_a_hidden_sheet_of_an_xml_workbook_is_read_only_on_request(read):
    sheets = xml_sheet("今年", "云岭公园") + xml_sheet("去年", "青禾广场", "<Visible>SheetHidden</Visible>")
    reading = read(f"<Workbook>{sheets}</Workbook>", "shelter", name="list.xls")
    assert reading.records["name"].tolist() == ["云岭公园"]
    assert reading.notes == ("list.xls: hidden sheets were not read: 去年.",)
    chosen = read(f"<Workbook>{sheets}</Workbook>", "shelter", name="list.xls", sheet="去年")
    assert (chosen.records["name"].tolist(), chosen.notes) == (["青禾广场"], ())


@pytest.mark.parametrize("has_inline_strings", [False, True])
def test_a_footnote_mark_is_no_digit_of_its_number(read, tmp_path, has_inline_strings):
    with xlsxwriter.Workbook(tmp_path / "list.xlsx", {"constant_memory": has_inline_strings}) as book:
        sheet, up = book.add_worksheet(), book.add_format({"font_script": 1})
        sheet.write_row(0, 0, ["名称", "面积"])
        sheet.write(1, 0, "云岭公园")
        sheet.write_rich_string(1, 1, "500", up, "1")
        sheet.write_row(2, 0, ["青禾广场", 5001])
    assert areas(read(tmp_path / "list.xlsx", "shelter")) == [500, 5001]
