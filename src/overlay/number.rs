//! Numbers as people and spreadsheets write them.

const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";

/// A comma is always a decimal sign, since neither decibels nor rates reach the thousands.
pub fn parse(cell: &str) -> Option<f64> {
    let has_gap =
        |[a, space, b]: &[u8; 3]| a.is_ascii_digit() && *space == b' ' && b.is_ascii_digit();
    if cell.as_bytes().array_windows().any(has_gap) {
        return None;
    }
    let mut text = String::new();
    for character in cell.to_lowercase().chars().filter(|c| !" ${}".contains(*c)) {
        match SUPERSCRIPTS.chars().zip("0123456789-".chars()).find(|&(high, _)| high == character) {
            Some((_, plain)) if text.ends_with("10") && !text.contains('^') => {
                text.extend(['^', plain])
            }
            Some((_, plain)) => text.push(plain),
            None => text.push(if character == ',' { '.' } else { character }),
        }
    }
    let (text, is_percent) = text.strip_suffix('%').map_or((&text[..], false), |text| (text, true));
    let mut text = text.strip_suffix("db").unwrap_or(text).to_owned();
    // Fortran writes a D for the E.
    for power in ["\\times10^", "\\cdot10^", "×10^", "x10^", "*10^", "·10^", "d"] {
        text = text.replace(power, "e");
    }
    let text = text.strip_prefix("10^").map_or(text.clone(), |exponent| format!("1e{exponent}"));
    let value: f64 = text.parse().ok().filter(|value: &f64| value.is_finite())?;
    Some(if is_percent { value / 100.0 } else { value })
}

/// Whether a cell says that there is no value.
pub fn is_blank(cell: &str) -> bool {
    let blanks =
        ["", "-", "--", "\u{2014}", "nan", "-nan", "na", "n/a", "#n/a", "#nv", "null", "none"];
    blanks.iter().any(|blank| cell.eq_ignore_ascii_case(blank))
}

/// Whether a cell was meant as a number, even if it is not one.
pub fn begins(cell: &str) -> bool {
    cell.trim_start_matches(['-', '+', '.']).starts_with(|first: char| first.is_ascii_digit())
}

/// What a heading or a unit says that the numbers below must be multiplied by, as `BER (%)` and
/// `BER (x1e-3)` do. `BER at 5%` says nothing of the kind.
pub fn scale(heading: &str) -> Option<f64> {
    let heading = heading.to_lowercase().replace(" x", "(").replace(" in %", "(%");
    let factor = |piece: &str| match piece.trim().trim_start_matches('x') {
        "%" | "percent" | "per cent" => Some(0.01),
        "ppm" => Some(1e-6),
        power if power.starts_with("1e") || power.starts_with("10") && power.len() > 2 => {
            parse(power).filter(|_| power.contains(['e', '^', '\u{207b}']))
        }
        words => words
            .strip_suffix('%')
            .filter(|rest| !rest.trim().ends_with(char::is_numeric))
            .map(|_| 0.01),
    };
    heading.split(['(', ')', '[', ']', '\u{d7}', '*']).find_map(factor)
}
