//! A small plot for the terminal.

use super::figure::Figure;

const COLUMNS: usize = 60;
const ROWS: usize = 16;
const MARKS: &[u8] = b"ox+*#@%&=$abcdefghijklmnpqrstuwyz";
const BOUND: u8 = b'v';

pub fn draw(figure: &Figure) -> String {
    if figure.is_empty() {
        return String::new();
    }
    let [bottom, top] = figure.decades;
    let rows_per_decade = (ROWS / (top - bottom) as usize).clamp(1, 5);
    let last_row = rows_per_decade * (top - bottom) as usize;
    let mut cells = vec![[b' '; COLUMNS + 1]; last_row + 1];
    let place = |ebn0_db: f64, rate: f64| {
        (figure.down(rate) * last_row as f64, figure.across(ebn0_db) * COLUMNS as f64)
    };
    let mut put = |(row, column): (f64, f64), symbol: u8| {
        let cell = &mut cells[row.round() as usize][(column.round() as usize).min(COLUMNS)];
        *cell = if symbol == b'.' && *cell != b' ' { *cell } else { symbol };
    };

    let mut legend = String::new();
    for (series, &symbol) in figure.series.iter().zip(MARKS.iter().cycle()) {
        let line: Vec<(f64, f64)> =
            series.marks.iter().filter_map(|mark| Some(place(mark.ebn0_db, mark.rate?))).collect();
        for pair in line.windows(2) {
            let [(row, column), (next_row, next_column)] = [pair[0], pair[1]];
            for between in (column.ceil() as usize..next_column.ceil() as usize)
                .filter(|between| between % 2 == 0)
            {
                put(
                    (
                        row + (next_row - row) * (between as f64 - column) / (next_column - column),
                        between as f64,
                    ),
                    b'.',
                );
            }
        }
        for mark in &series.marks {
            put(
                place(mark.ebn0_db, mark.rate.unwrap_or(mark.interval[1])),
                if mark.rate.is_some() { symbol } else { BOUND },
            );
        }
        legend += &format!("{:7}{} {}\n", "", char::from(symbol), series.label);
    }
    if figure.series.iter().flat_map(|series| &series.marks).any(|mark| mark.rate.is_none()) {
        legend += &format!("{:7}{} upper bound\n", "", char::from(BOUND));
    }

    let mut text = format!("{:>5}\n", figure.rate_name);
    for (row, cells) in cells.iter().enumerate() {
        let label = if row % rows_per_decade == 0 {
            format!("1e{}", top - (row / rows_per_decade) as i32)
        } else {
            String::new()
        };
        text += &format!("{label:>5} |{}\n", String::from_utf8_lossy(cells).trim_end());
    }
    let mut ticks = String::new();
    for &tick in &figure.ebn0_ticks {
        let label = tick.to_string();
        let start = (7 + (figure.across(tick) * COLUMNS as f64).round() as usize)
            .saturating_sub(label.len() / 2);
        if start > ticks.len() {
            ticks = format!("{ticks:start$}{label}");
        }
    }
    format!("{text}{:6}+{}\n{ticks}  Eb/N0 (dB)\n{legend}", "", "-".repeat(COLUMNS + 1))
}
