//! A small plot for the terminal.

use common::report::SweepReport;

use super::scale::{Scale, digits_and_exponent};
use super::{Contents, Figure, LegendPlace, Mark, Origin, crossings};
use crate::output;
use crate::render::point::{Rate, axis_heading};
use crate::wrapping::wrap;

const MOST_COLUMNS: usize = 60;
const ROWS: usize = 16;
/// The room for the numbers at the left, with the axis itself.
const INDENT: usize = 7;
const SYMBOLS: &[u8] = b"ox+*#@%&=$abcdefghijklmnpqrstuwyz";
const LINE: u8 = b'.';
const BOUND: u8 = b'v';
const MOVED: &str = "Marks that fall on one place stand side by side.";

/// Signs that stand beside a mark, each with its meaning and the marks that get it.
type Sign = (u8, &'static str, fn(&Mark) -> bool);
const SIGNS: [Sign; 3] = [
    (b'~', "estimate", |mark| mark.is_estimate),
    (b'!', "unfinished", |mark| mark.is_unfinished),
    (b'?', "in doubt", |mark| mark.is_in_doubt),
];

/// The BER of every curve or, for one sweep that varies a key with a target, its crossings.
pub fn of_sweeps(sweeps: &[SweepReport]) -> String {
    if let [SweepReport { curves, .. }] = sweeps
        && let Some(key) = crossings::most_varied_key(curves)
        && let Some(figure) =
            Figure::of_crossings(curves, key, crossings::usual_axis(curves), Contents::default())
    {
        return draw(&figure);
    }
    Figure::of_sweeps(sweeps, Rate::Ber).iter().map(draw).collect::<Vec<_>>().join("\n")
}

pub fn draw(figure: &Figure) -> String {
    let width = output::width().unwrap_or(80);
    let columns = width.saturating_sub(INDENT + 1 + SIGNS.len()).clamp(10, MOST_COLUMNS);
    let y_ticks = figure.y.ticks();
    let steps = y_ticks.len() - 1;
    let last_row = (ROWS / steps).clamp(1, 5) * steps;
    let row_of = |share: f64| ((1.0 - share) * last_row as f64).round() as usize;
    let column_of = |share: f64| (share * columns as f64).round() as usize;

    let mut cells = vec![vec![b' '; columns + 1 + SIGNS.len()]; last_row + 1];
    for piece in figure.series.iter().flat_map(|series| figure.line(series)) {
        for column in (0..=columns).step_by(2) {
            if let Some(share) = height_at(&piece, column as f64 / columns as f64) {
                cells[row_of(share)][column] = LINE;
            }
        }
    }
    let mut stamps = Vec::new();
    let mut indices = Vec::from_iter(0..figure.series.len());
    indices.sort_by_key(|&index| figure.series[index].origin != Origin::Simulated);
    for series in indices {
        for mark in figure.visible(&figure.series[series]) {
            let symbol = if mark.is_bound { BOUND } else { SYMBOLS[series % SYMBOLS.len()] };
            let signs = SIGNS.iter().filter(|(_, _, is_for)| is_for(mark)).map(|sign| sign.0);
            stamps.push(Stamp {
                series,
                row: row_of(figure.y.share(mark.rate)),
                column: column_of(figure.x.share(mark.place)),
                text: [symbol].into_iter().chain(signs).collect(),
            });
        }
    }
    let has_moved_marks = place(&stamps, &mut cells);

    let mut lines = wrap(figure.title.as_deref().unwrap_or_default(), width);
    lines.push(format!("{:>5}", common::printable(figure.y_name())));
    for (row, cells) in cells.iter().enumerate() {
        let tick = y_ticks.iter().find(|&&tick| row_of(figure.y.share(tick)) == row);
        let label = tick.map_or(String::new(), |&tick| number(&figure.y, tick));
        lines.push(format!("{label:>5} |{}", String::from_utf8_lossy(cells).trim_end()));
    }
    lines.push(format!("{:>INDENT$}{}", "+", "-".repeat(columns + 1)));
    let mut numbers = String::new();
    for tick in figure.x.ticks() {
        let label = number(&figure.x, tick);
        let start = (INDENT + column_of(figure.x.share(tick))).saturating_sub(label.len() / 2);
        if start > numbers.len() {
            numbers = format!("{numbers:start$}{label}");
        }
    }
    let own_name = || axis_heading(figure.axis) + &figure.energy_note;
    let name = figure.x_label.as_deref().map_or_else(own_name, common::printable);
    lines.extend([numbers, format!("{:INDENT$}{name:^columns$}", "").trim_end().into()]);
    lines.extend(legend(figure, width));
    let note = if has_moved_marks && figure.has_key { MOVED } else { "" };
    lines.extend(
        wrap(note, width.saturating_sub(INDENT)).iter().map(|line| format!("{:INDENT$}{line}", "")),
    );
    lines.join("\n") + "\n"
}

/// A mark with its signs, and where it belongs.
struct Stamp {
    series: usize,
    row: usize,
    column: usize,
    text: Vec<u8>,
}

/// Earlier stamps have the first claim on a place. One that finds another curve there takes the
/// nearest room in its row, once all others have theirs. Returns whether any did.
fn place(stamps: &[Stamp], cells: &mut [Vec<u8>]) -> bool {
    let width = cells[0].len();
    let mut owners = vec![vec![None; width]; cells.len()];
    let mut put = |stamp: &Stamp, column: usize| {
        let span = column..column + stamp.text.len();
        let Some(owners) = owners[stamp.row].get_mut(span.clone()) else { return false };
        let is_free = owners.iter().all(|owner| owner.is_none_or(|it| it == stamp.series));
        if is_free {
            owners.fill(Some(stamp.series));
            cells[stamp.row][span].copy_from_slice(&stamp.text);
        }
        is_free
    };
    let covered = Vec::from_iter(stamps.iter().filter(|stamp| !put(stamp, stamp.column)));
    for stamp in &covered {
        let beside =
            (1..width).flat_map(|step| [Some(stamp.column + step), stamp.column.checked_sub(step)]);
        beside.flatten().any(|column| put(stamp, column));
    }
    !covered.is_empty()
}

fn height_at(piece: &[[f64; 2]], across: f64) -> Option<f64> {
    piece.windows(2).find_map(|pair| {
        let share = (across - pair[0][0]) / (pair[1][0] - pair[0][0]);
        (0.0..=1.0).contains(&share).then(|| pair[0][1] + share * (pair[1][1] - pair[0][1]))
    })
}

fn number(scale: &Scale, tick: f64) -> String {
    let (digits, exponent) = digits_and_exponent(tick);
    match scale.step {
        Some(_) => tick.to_string(),
        None => format!("{}e{exponent}", digits.as_deref().unwrap_or("1")),
    }
}

fn legend(figure: &Figure, width: usize) -> Vec<String> {
    let curves = (figure.series.iter().zip(SYMBOLS.iter().cycle()))
        .filter(|_| figure.legend != LegendPlace::None)
        .map(|(series, &symbol)| {
            (if series.origin == Origin::Formula { LINE } else { symbol }, &series.label[..])
        });
    let bound: Sign = (BOUND, "upper bound", |mark| mark.is_bound);
    let signs = [bound].into_iter().chain(SIGNS).filter(|&(_, _, is_for)| {
        figure.has_key && figure.series.iter().flat_map(|one| figure.visible(one)).any(is_for)
    });
    let entry = |(symbol, label): (u8, &str)| {
        let symbols = [char::from(symbol)].into_iter().chain(std::iter::repeat(' '));
        let lines = symbols.zip(wrap(label, width.saturating_sub(INDENT + 2)));
        lines.map(|(symbol, line)| format!("{:INDENT$}{symbol} {line}", "")).collect::<Vec<_>>()
    };
    curves.chain(signs.map(|(sign, meaning, _)| (sign, meaning))).flat_map(entry).collect()
}
