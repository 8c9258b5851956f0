//! Finds a quotation in a command's output, even if its figures have moved.

/// A line with only this stands for lines that are left out.
const GAP: &str = "…";

/// The quotation as it should read. Between gaps it has every line, from the one most like its first
/// to the one most like its last.
pub fn as_printed(quote: &str, output: &str) -> String {
    let printed = Vec::from_iter(output.lines());
    let mut rest = &printed[..];
    let mut lines = Vec::new();
    let quoted = Vec::from_iter(quote.lines());
    for stretch in quoted.chunk_by(|a, b| a.trim() != GAP && b.trim() != GAP) {
        if stretch[0].trim() == GAP {
            lines.push(stretch[0]);
            continue;
        }
        let whole = rest.windows(stretch.len()).position(|lines| lines == stretch);
        rest = &rest[whole.unwrap_or_else(|| most_like(stretch[0], rest))..];
        let length = whole.map_or_else(|| 1 + most_like(stretch[stretch.len() - 1], rest), |_| stretch.len());
        lines.extend(&rest[..length]);
        rest = &rest[length..];
    }
    lines.join("\n")
}

/// The position of the first of the likeliest lines.
fn most_like(wanted: &str, lines: &[&str]) -> usize {
    let likeness = lines.iter().map(|line| strsim::normalized_levenshtein(wanted, line));
    let best =
        likeness.enumerate().rev().max_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, likeness)| *likeness > 0.4);
    best.unwrap_or_else(|| panic!("nothing like `{wanted}` is in:\n{}", lines.join("\n"))).0
}

#[test]
fn a_quotation_takes_new_figures_and_rows_and_keeps_its_gaps() {
    let output = "title\nsaving 81%\nnew row\nstalls 12\nnoise\nThe least is 70 MB.";
    let quote = "saving 80%\nstalls 9\n…\nThe least is 64 MB.";
    let renewed = "saving 81%\nnew row\nstalls 12\n…\nThe least is 70 MB.";
    assert_eq!(as_printed(quote, output), renewed);
    assert_eq!(as_printed(renewed, output), renewed);
}
