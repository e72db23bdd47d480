//! Excel workbooks, through the `calamine` crate. A sheet becomes comma-separated text, and is then a table like any.

use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::write::write_cell;
use crate::error::{ensure, error};
use crate::text::{Sheet, Text, number};
use crate::{Error, Result, archive, limits};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// A sheet's filled cells by row and column, and whether each was typed as text.
type Cells = BTreeMap<(u32, u32), (String, bool)>;

/// Reads the sheet called `wanted`, or else the only visible one with numbers in it.
pub(crate) fn read(bytes: &[u8], wanted: Option<&str>) -> Result<Text> {
    let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let (names, is_visible): (Vec<String>, Vec<bool>) =
        sheets.map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible)).unzip();
    let mut candidates: Vec<usize> = (0..names.len()).filter(|&sheet| is_visible[sheet]).collect();
    if wanted.is_none() && candidates.len() > 1 {
        let mut with_numbers = Vec::new();
        for sheet in candidates {
            with_numbers.extend(has_numbers(&mut workbook, &names[sheet])?.then_some(sheet));
        }
        candidates = with_numbers;
    }
    let name = &names[archive::pick(&names, &candidates, wanted, "sheet")?];
    let mut cells = cells(&mut workbook, name)?;
    ensure!(!cells.is_empty(), Invalid, "the sheet '{name}' is empty");
    // A label that is merged down a column, as pandas writes an outer index, belongs to all of its rows.
    let last_row = cells.last_key_value().map_or(0, |(&(row, _), _)| row);
    for merged in workbook.merge_cells_by_sheet_name(name).map_err(damaged)? {
        if let Some(cell) = cells.get(&merged.start).filter(|_| merged.start.1 == merged.end.1).cloned() {
            let rows = merged.start.0..=merged.end.0.min(last_row);
            limits::check_memory(rows.clone().count() as u64 * (cell.0.len() as u64 + 96))?;
            cells.extend(rows.map(|row| ((row, merged.start.1), cell.clone())));
        }
    }
    render(&cells, name)
}

fn has_numbers(workbook: &mut Workbook, name: &str) -> Result<bool> {
    let mut reader = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    while let Some(cell) = reader.next_cell().map_err(damaged)? {
        if matches!(cell.get_value(), DataRef::Int(_) | DataRef::Float(_) | DataRef::Bool(_)) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn cells(workbook: &mut Workbook, name: &str) -> Result<Cells> {
    let (mut reader, mut cells) = (workbook.worksheet_cells_reader(name).map_err(damaged)?, Vec::new());
    let mut held = 0;
    while let Some(cell) = reader.next_cell_with_formula().map_err(damaged)? {
        let is_text = matches!(cell.value, DataRef::String(_) | DataRef::SharedString(_));
        let content = match cell.value {
            DataRef::Int(value) => value.to_string(),
            DataRef::Float(value) => {
                let mut text = String::new();
                number::format(value, &mut text);
                text
            }
            DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text,
            DataRef::SharedString(text) => text.to_owned(),
            DataRef::Bool(truth) => if truth { "TRUE" } else { "FALSE" }.to_owned(),
            DataRef::DateTime(moment) => iso(moment),
            DataRef::Error(error) => error.to_string(),
            // Programs that write formulas without working them out leave no result, which is not a missing one.
            DataRef::Empty => cell.formula.map(|formula| format!("={formula}")).unwrap_or_default(),
        };
        // A shared string takes room once in the file, but here once for each cell.
        let before = held;
        held += content.len() as u64;
        if before >> 26 != held >> 26 {
            limits::check_memory(2 * held)?;
        }
        if !content.is_empty() {
            limits::push(&mut cells, (cell.pos, (content, is_text)))?;
        }
    }
    Ok(cells.into_iter().collect())
}

fn iso(moment: ExcelDateTime) -> String {
    // Beyond the year 9999 Excel itself shows no date.
    if !(0.0..3e6).contains(&moment.as_f64()) {
        return moment.as_f64().to_string();
    }
    let (year, month, day, mut hours, minutes, seconds, milliseconds) = {
        let (year, month, day, hours, minutes, seconds, milliseconds) = moment.to_ymd_hms_milli();
        (year, month, day, u64::from(hours), minutes, seconds, milliseconds)
    };
    let has_date = moment.is_datetime() && moment.as_f64() >= 1.0;
    if !has_date {
        hours =
            (moment.as_f64() * 24.0 - f64::from(minutes) / 60.0 - f64::from(seconds) / 3600.0).round() as u64;
    }
    let fraction = if milliseconds == 0 { String::new() } else { format!(".{milliseconds:03}") };
    let (date, time) =
        (format!("{year:04}-{month:02}-{day:02}"), format!("{hours:02}:{minutes:02}:{seconds:02}{fraction}"));
    match (has_date, time == "00:00:00") {
        (true, true) => date,
        (true, false) => format!("{date} {time}"),
        (false, _) => time,
    }
}

/// Every row of the sheet becomes one record, from the first to the last column that has anything in it.
fn render(cells: &Cells, name: &str) -> Result<Text> {
    let columns = cells.keys().map(|&(_, column)| column);
    let (first, last) = (columns.clone().min().unwrap_or(0), columns.max().unwrap_or(0));
    let rows = cells.last_key_value().map_or(0, |(&(row, _), _)| row as usize + 1);
    let size = limits::element_count(&[rows, (last - first) as usize + 1])?;
    let (mut bytes, mut starts) = (Vec::new(), Vec::new());
    limits::reserve(&mut bytes, size + cells.values().map(|cell| cell.0.len() + 2).sum::<usize>())?;
    limits::reserve(&mut starts, rows)?;
    let (mut remaining, top) =
        (cells.iter().peekable(), cells.first_key_value().map_or(0, |(&(row, _), _)| row));
    for row in 0..rows as u32 {
        starts.push(bytes.len());
        for column in first..=last {
            match remaining.next_if(|&(&place, _)| place == (row, column)) {
                // Quotes tell the name `2020` from a number.
                Some((_, (content, is_text))) => {
                    let is_quoted = *is_text && content.starts_with(|c: char| c.is_ascii_digit());
                    write_cell(&mut bytes, content.as_bytes(), b',', is_quoted)?;
                }
                None if first == last && row > top => bytes.extend(b"\"\""),
                None => {}
            }
            bytes.push(if column == last { b'\n' } else { b',' });
        }
    }
    // Excel reads text without a byte-order mark in the local code page.
    Ok(Text {
        is_marked: !bytes.is_ascii(),
        bytes,
        sheet: Some(Sheet { name: name.to_owned(), rows: starts }),
    })
}

fn damaged(error: XlsxError) -> Error {
    error!(Invalid, "the workbook is damaged: {error}")
}
