//! A table of numbers under a line of headings.

use super::{Dialect, Line, Lines, SAMPLE_LINES};
use crate::{Error, Result, input::Input, text::quoted};

/// A table of numbers under a line of headings, with any separator, decimal mark and encoding.
///
/// ```
/// use sws_io::{Input, text::Columns};
///
/// let input = Input::Bytes(b"Level;Time_s\n0,25;12,5\n"[..].into());
/// let mut rows = Vec::new();
/// Columns::open(&input)?.for_each(["time_s", "level"], |row| Ok(rows.push(row)))?;
/// assert_eq!(rows, [[12.5, 0.25]]);
/// # Ok::<(), sws_io::Error>(())
/// ```
pub struct Columns {
    dialect: Dialect,
    headings: Vec<String>,
    first_rows: Vec<Line<'static>>,
    rest: Lines,
}

impl Columns {
    /// Reads the headings.
    pub fn open(input: &Input) -> Result<Self> {
        let mut rest = Lines::open(input)?;
        let mut first_rows = rest.take(SAMPLE_LINES)?;
        first_rows.retain(|line| !line.is_comment());
        if first_rows.is_empty() {
            return Err(Error::format("the table is empty"));
        }
        let dialect = Dialect::of(&first_rows, None);
        let headings = dialect.fields(&first_rows.remove(0).text).map(str::to_lowercase).collect();
        Ok(Self { dialect, headings, first_rows, rest })
    }

    /// The index of a column. Headings are in lower case.
    pub fn find(&self, name: &str) -> Result<usize> {
        let found = self.headings.iter().position(|heading| heading == name);
        found.ok_or_else(|| Error::format(format!("the table has no column {name}")))
    }

    /// Hands over these columns of every row. An empty cell is NaN.
    pub fn for_each<const N: usize>(
        mut self,
        names: [&str; N],
        mut take: impl FnMut([f64; N]) -> Result<()>,
    ) -> Result<()> {
        let columns: Vec<usize> = names.iter().map(|name| self.find(name)).collect::<Result<_>>()?;
        let dialect = self.dialect;
        let mut read = |line: &Line<'_>| {
            let (cells, mut values): (Vec<_>, _) = (dialect.fields(&line.text).collect(), [f64::NAN; N]);
            for ((value, &column), name) in values.iter_mut().zip(&columns).zip(names) {
                let cell = cells.get(column).ok_or_else(|| line.fault(format!("it ends before {name}")))?;
                let fault = || line.fault(format!("{name} is {}, not a number", quoted(cell)));
                *value = if cell.is_empty() { f64::NAN } else { dialect.number(cell).ok_or_else(fault)? };
            }
            take(values)
        };
        self.first_rows.iter().try_for_each(&mut read)?;
        while let Some(line) = self.rest.next()? {
            if !line.is_comment() {
                read(&line)?;
            }
        }
        Ok(())
    }
}
