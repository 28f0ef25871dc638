//! Finds the table in a text: its separator, its header, its times and its decimal mark.

use super::numerals::{is_missing, is_number, parse};
use super::series::{Columns, Data};
use crate::{Error, ErrorKind, Result, host, number};

/// A space stands for any run of white space.
const SEPARATORS: [u8; 5] = *b"\t;,| ";
const TIME_WORDS: [&str; 19] = [
    "t",
    "time",
    "year",
    "yr",
    "month",
    "week",
    "day",
    "hour",
    "date",
    "generation",
    "год",
    "время",
    "день",
    "年",
    "年份",
    "时间",
    "jahr",
    "année",
    "año",
];

/// The choices of [`Data::load_with`], for a file that can be read in two ways.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DataOptions {
    decimal: Option<char>,
    time: Option<String>,
}

impl DataOptions {
    /// Everything is told from the file.
    pub fn new() -> Self {
        Self::default()
    }

    /// The decimal mark: `'.'` or `','`.
    pub fn decimal(self, mark: char) -> Self {
        Self { decimal: Some(mark), ..self }
    }

    /// The name of the column of times.
    pub fn time(self, name: &str) -> Self {
        Self { time: Some(name.to_owned()), ..self }
    }
}

struct Row {
    line: usize,
    cells: Vec<String>,
}

impl Row {
    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| is_number(cell)).count()
    }

    fn error(&self, fault: impl std::fmt::Display) -> Error {
        Error::new(ErrorKind::File, format!("line {}: {fault}", self.line))
    }
}

/// The rows that are neither blank nor comments, without their empty last cells.
fn split(text: &str, separator: u8) -> Vec<Row> {
    let spaced = || {
        text.lines()
            .map(|line| line.split_ascii_whitespace().collect::<Vec<_>>().join(" ") + "\n")
            .collect::<String>()
    };
    let text = if separator == b' ' { &spaced() } else { text };
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes());
    let row = |record: csv::StringRecord| {
        let bare = |cell: &str| {
            cell.trim_matches(|c: char| c.is_whitespace() || "\"\u{feff}\u{200b}".contains(c))
                .to_owned()
        };
        let mut cells: Vec<String> = record.iter().map(bare).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        // The position is that of the blank lines before the record.
        let position = record.position()?;
        let blank = text.as_bytes()[position.byte() as usize..]
            .iter()
            .take_while(|&&byte| byte == b'\n')
            .count();
        Some(Row { line: position.line() as usize + blank, cells })
    };
    reader
        .records()
        .flatten()
        .take_while(|_| host::check_interrupt().is_ok())
        .filter_map(row)
        .collect()
}

struct Sheet {
    separator: u8,
    names: Vec<String>,
    has_header: bool,
    rows: Vec<Row>,
    notes: Vec<String>,
}

pub(super) fn read(text: &str, options: &DataOptions) -> Result<Data> {
    let mut sheet =
        Sheet::find(&text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{1a}', ""))?;
    let time = sheet.time_column(options)?;
    sheet.keep_measurements(time)?;
    let columns = sheet.number_columns(time)?;
    let mark = sheet.decimal_mark(&columns, options)?;
    let value = |row: &Row, column: usize| parse(row.cell(column), mark).unwrap_or(f64::NAN);
    let times: Vec<f64> = sheet.rows.iter().map(|row| value(row, time)).collect();
    let is_ordered = times.is_sorted() || times.is_sorted_by(|a, b| a >= b);
    let rivals = sheet.names.iter().filter(|name| is_time_word(name)).count();
    if options.time.is_none()
        && (rivals == 0 && !is_ordered
            || rivals > 1 && times.windows(2).any(|pair| pair[0] == pair[1]))
    {
        let message = format!(
            "it is unclear whether `{}` holds the times; name their column with `DataOptions::new().time(\"...\")`",
            sheet.names[time]
        );
        return Err(Error::new(ErrorKind::File, message));
    }
    let others = || columns.iter().copied().filter(|&column| column != time);
    Data::checked(Columns {
        time_name: sheet.names[time].clone(),
        times,
        names: others().map(|column| sheet.names[column].clone()).collect(),
        values: others()
            .map(|column| sheet.rows.iter().map(|row| value(row, column)).collect())
            .collect(),
        notes: sheet.notes,
    })
}

fn is_time_word(name: &str) -> bool {
    let word = name.split([' ', '(', '[', '_', ',']).next().unwrap_or_default().to_lowercase();
    TIME_WORDS
        .iter()
        .any(|own| word == *own || word.strip_suffix('s') == Some(own) && own.len() > 1)
}

impl Sheet {
    fn find(text: &str) -> Result<Self> {
        let score = |rows: &Vec<Row>| {
            rows.iter().filter(|row| row.cells.len() > 1).map(Row::numbers).sum::<usize>()
        };
        let sample: String = text.split_inclusive('\n').take(500).collect();
        // Spaces and commas occur within cells too, so they must be clearly better than the others.
        let scores = SEPARATORS.map(|own| (own, score(&split(&sample, own))));
        let best = scores.iter().map(|(_, score)| *score).max().unwrap_or(0);
        let separator =
            scores.into_iter().find(|(_, score)| 3 * score > 2 * best).map_or(b',', |(own, _)| own);
        let mut rows = split(text, separator);
        host::check_interrupt()?;
        let is_comment = |row: &Row| row.cell(0).starts_with('#') && !is_missing(row.cell(0));
        // A title may hold a number, but not where the measurements have theirs.
        let is_usual = |column: usize| {
            2 * rows.iter().take(500).filter(|row| is_number(row.cell(column))).count()
                >= rows.len().min(500)
        };
        let widest = rows.iter().take(500).map(|row| row.cells.len()).max().unwrap_or(0);
        let lead = (0..widest).find(|&column| is_usual(column));
        let is_data = |row: &Row| {
            !is_comment(row)
                && row.numbers() > 1
                && lead.is_none_or(|column| {
                    is_number(row.cell(column))
                        || row.cell(column).starts_with(|c: char| c.is_ascii_digit())
                        || is_missing(row.cell(column))
                })
        };
        let Some(mut first) = rows.iter().position(is_data) else {
            let message = "no table was found: it needs rows with a time and a value, as numbers, separated by commas, semicolons, tabs or spaces";
            return Err(Error::new(ErrorKind::File, message));
        };
        while first > 0
            && rows[first - 1].numbers() == 1
            && rows[first - 1].cells.iter().all(|cell| {
                is_number(cell)
                    || is_missing(cell)
                    || cell.starts_with(|c: char| c.is_ascii_digit())
            })
        {
            first -= 1;
        }
        let titles: Vec<Row> = rows.drain(..first).collect();
        rows.retain(|row| !is_comment(row));
        let width = rows
            .iter()
            .filter(|row| row.numbers() > 0)
            .map(|row| row.cells.len())
            .max()
            .unwrap_or(0);
        let fitness = |row: &&Row| {
            let is_name = |&k: &usize| {
                !row.cell(k).is_empty()
                    && !row.cell(k).starts_with(['(', '['])
                    && !row.cells[..k].contains(&row.cells[k])
            };
            ((0..width).filter(is_name).count(), row.cells.iter().any(|name| is_time_word(name)))
        };
        let header = titles.iter().filter(|row| row.cells.len() > 1).max_by_key(fitness);
        let names = match header {
            // A lone `#` before the names marks the line, and is no column.
            Some(row) => row
                .cells
                .iter()
                .skip(usize::from(separator == b' ' && row.cell(0) == "#"))
                .map(|name| clean_name(name))
                .collect(),
            None => (1..=width).map(|k| format!("column{k}")).collect(),
        };
        rows.retain(|row| header.is_none_or(|header| header.cells != row.cells));
        Ok(Self { separator, names, has_header: header.is_some(), rows, notes: Vec::new() })
    }

    fn time_column(&self, options: &DataOptions) -> Result<usize> {
        if let Some(name) = &options.time {
            return super::series::place_of(name, &self.names);
        }
        let has_digits = |&column: &usize| {
            self.rows
                .iter()
                .any(|row| row.cell(column).starts_with(|c: char| c.is_ascii_digit() || c == '-'))
        };
        let named = self.names.iter().position(|name| is_time_word(name));
        Ok(named
            .or((0..self.names.len())
                .filter(|&column| !self.names[column].is_empty())
                .find(has_digits))
            .unwrap_or(0))
    }

    /// Leaves out the totals and sources below the table, and refuses any other row without a time.
    fn keep_measurements(&mut self, time: usize) -> Result<()> {
        let has_time = |row: &Row| {
            is_number(row.cell(time))
                || row.cell(time).starts_with(|c: char| c.is_ascii_digit()) && row.numbers() > 0
        };
        let end = self.rows.iter().rposition(has_time).map_or(self.rows.len(), |last| last + 1);
        self.notes.extend(
            self.rows
                .drain(end..)
                .take(3)
                .map(|row| format!("Line {} has no time, and is left out.", row.line)),
        );
        for row in &self.rows {
            let (count, width) = (row.cells.len(), self.names.len());
            if !is_number(row.cell(time)) {
                return Err(row.error(format!("the time `{}` is not a number; write times, dates too, as numbers such as 1905 or 12.5", row.cell(time))));
            } else if count > width || self.separator == b' ' && count < width {
                let mend = match self.separator {
                    b',' => {
                        "numbers with a comma need quotes around them, or semicolons between them"
                    }
                    b' ' => {
                        "between spaces, write NA for a missing value, and names as single words"
                    }
                    _ => "each column needs a name",
                };
                let standard = if self.has_header { "the header has" } else { "others have" };
                return Err(row
                    .error(format!("this row has {count} cells, and {standard} {width}; {mend}")));
            }
        }
        Ok(())
    }

    /// The columns that hold numbers. One of words alone is left out.
    fn number_columns(&mut self, time: usize) -> Result<Vec<usize>> {
        let mut columns = Vec::new();
        for (column, name) in self.names.iter().enumerate() {
            let has_numbers = self.rows.iter().any(|row| is_number(row.cell(column)));
            match self
                .rows
                .iter()
                .find(|row| !is_number(row.cell(column)) && !is_missing(row.cell(column)))
            {
                Some(row)
                    if has_numbers
                        || row.cell(column).starts_with(|c: char| c.is_ascii_digit())
                            && column > time =>
                {
                    return Err(row.error(format!("`{}` under `{name}` is not a number; leave the cell empty if the value is missing", row.cell(column))));
                }
                Some(_) => self.notes.push(format!("`{name}` holds no numbers, and is left out.")),
                // Such as the row numbers that R and pandas write.
                None if name.is_empty() && column != time => self.notes.extend(
                    has_numbers
                        .then(|| format!("Column {} has no name, and is left out.", column + 1)),
                ),
                None => columns.push(column),
            }
        }
        Ok(columns)
    }

    fn decimal_mark(&self, columns: &[usize], options: &DataOptions) -> Result<char> {
        let cells = || {
            self.rows
                .iter()
                .flat_map(|row| columns.iter().map(move |&column| (row, row.cell(column))))
                .filter(|(_, cell)| !is_missing(cell))
        };
        let misfit = |mark: char| cells().find(|(_, cell)| parse(cell, mark).is_none());
        match (options.decimal, misfit('.'), misfit(',')) {
            (Some(mark), ..) if mark != '.' && mark != ',' => Err(Error::input(format!("the decimal mark is '.' or ',', not {mark:?}"))),
            (Some(mark), ..) => misfit(mark).map_or(Ok(mark), |(row, cell)| Err(row.error(format!("`{cell}` is no number with the decimal mark `{mark}`")))),
            (None, Some((row, cell)), Some((other, point))) => {
                Err(row.error(format!("`{cell}` has a decimal comma, and `{point}` on line {} a decimal point; use one of them throughout", other.line)))
            }
            (None, Some(_), None) => Ok(','),
            (None, None, Some(_)) => Ok('.'),
            // Semicolons come from countries in which a point groups thousands.
            (None, None, None) => match cells().find(|(_, cell)| cell.contains(',') || self.separator == b';' && cell.contains('.')) {
                Some((row, cell)) => {
                    let [point, comma] = ['.', ','].map(|mark| number::exact(parse(cell, mark).unwrap_or(f64::NAN)));
                    Err(row.error(format!("`{cell}` is ambiguous: it may be {point} or {comma}; name the decimal mark with `DataOptions::new().decimal(',')` or `.decimal('.')`")))
                }
                None => Ok('.'),
            },
        }
    }
}

/// Without a comment's sign, or the apostrophe that keeps a spreadsheet from running it.
fn clean_name(cell: &str) -> String {
    let guarded = cell.strip_prefix('\'').filter(|rest| rest.starts_with(['=', '+', '-', '@']));
    let name = guarded.unwrap_or(cell.strip_prefix("# ").unwrap_or(cell));
    unicode_normalization::UnicodeNormalization::nfc(
        name.split_whitespace().collect::<Vec<_>>().join(" ").chars(),
    )
    .collect()
}
