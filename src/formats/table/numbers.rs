//! A table's numbers, which all have one decimal mark.

use super::Table;
use crate::formats::facts::quote;
use crate::formats::number::{self, Decimal, NumberFormat};
use crate::formats::separator::{Cells, Separator};
use crate::model::InputError;

impl Table {
    /// A cell as a number, if it is one.
    pub fn number(&mut self, column: usize) -> Result<Option<f64>, InputError> {
        let text = self.cells.get(column);
        if text.len() < 16 && text.bytes().all(|byte| byte.is_ascii_digit()) {
            return Ok(text.parse::<u64>().ok().map(|whole| whole as f64));
        }
        self.with_plain_number(column, None, number::finite)
    }

    /// Hands `parse` a cell less its `suffix`, with a decimal point and no grouping, if it is a number.
    pub fn with_plain_number<T>(
        &mut self,
        column: usize,
        suffix: Option<char>,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>, InputError> {
        fn digits(cells: &Cells, column: usize, suffix: Option<char>) -> &str {
            let text = cells.get(column);
            suffix.and_then(|suffix| text.strip_suffix(suffix)).map_or(text, str::trim_end)
        }
        let decimal = match (number::read(digits(&self.cells, column, suffix)), self.decimal) {
            (NumberFormat::NoNumber, _) => return Ok(None),
            (NumberFormat::Whole, _) => Decimal::Point,
            (NumberFormat::Shows(shown), Some(settled)) if shown != settled => {
                let cell = quote(self.cells.get(column));
                let message = format!("{cell} does not have `{}` as its decimal mark", settled.mark());
                return Err(self.error(message, "use one decimal mark throughout, and check `decimal`"));
            }
            (_, Some(settled)) => settled,
            (NumberFormat::Shows(shown), None) => *self.decimal.insert(shown),
            (NumberFormat::Either(mark), None) => {
                let settled = self.settle_decimal(column, mark)?;
                *self.decimal.insert(settled)
            }
        };
        Ok(parse(&number::plain(digits(&self.cells, column, suffix), decimal)))
    }

    /// Decides what a cell such as `1,234` means, whose only mark is `mark`.
    fn settle_decimal(&mut self, column: usize, mark: Decimal) -> Result<Decimal, InputError> {
        let shown = self.search_column(column, |cell| match number::read(cell) {
            NumberFormat::Shows(shown) => Some(shown),
            _ => None,
        });
        // Spreadsheets separate by semicolons exactly where the comma is the decimal mark.
        let usual = if self.separator == Separator::Semicolon { Decimal::Comma } else { Decimal::Point };
        shown.or((mark == usual).then_some(mark)).ok_or_else(|| {
            let cell = quote(self.cells.get(column));
            let mark = mark.mark();
            let message = format!("the `{mark}` in {cell} may mark decimals or thousands");
            self.error(message, "set `decimal` to \".\" or \",\"")
        })
    }
}
