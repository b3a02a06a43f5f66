//! Which points belong to one curve.
//!
//! Rows are told apart by their label, then by other columns that vary, then by the blocks that
//! they stand in, and last by where the axis starts again.

use std::collections::HashMap;
use std::hash::Hash;

use super::columns::Columns;
use super::table::{Row, Table};
use super::{headings, number};
use crate::figure::Mark;

/// A rate that rises by more than this factor, as the noise falls, is not put down to chance. Two
/// points of 100 errors each differ by about 14 %.
const CHANCE_RISE: f64 = 1.3;
/// A single row with such a label sums up the others.
const SUMMARIES: [&str; 3] = ["total", "sum", "average"];

#[derive(Clone)]
pub struct Point<'a> {
    /// Counted in the table's rows.
    pub index: usize,
    pub row: &'a Row,
    pub mark: Mark,
}

#[derive(Clone)]
pub struct Curve<'a> {
    /// What the file calls it, if anything.
    pub names: Vec<String>,
    /// In the file's order.
    pub points: Vec<Point<'a>>,
}

pub struct Splitter<'a> {
    table: &'a Table,
    columns: &'a Columns,
    /// The column of places.
    place: usize,
}

impl<'a> Splitter<'a> {
    pub fn new(table: &'a Table, columns: &'a Columns, place: usize) -> Self {
        Self { table, columns, place }
    }

    pub fn split(&self, points: Vec<Point<'a>>, warnings: &mut Vec<String>) -> Vec<Curve<'a>> {
        let mut curves = vec![Curve { names: Vec::new(), points }];
        if let Some(label) = self.columns.label {
            let cells = self.cells(label);
            curves = curves[0].grouped(|point| cells[point.index], |name| (*name).to_owned());
        }
        let sums_up = |name: &String| SUMMARIES.iter().any(|word| name.eq_ignore_ascii_case(word));
        let is_curve = |it: &Curve| it.points.len() > usize::from(it.names.iter().any(sums_up));
        curves.retain(is_curve);
        let others = Vec::from_iter(self.columns.others.iter().map(|&it| (it, self.cells(it))));
        let curves = curves.into_iter().flat_map(|curve| self.by_columns(curve, &others));
        let curves: Vec<Curve> =
            curves.filter(is_curve).flat_map(|curve| self.by_blocks(curve)).collect();
        curves.into_iter().flat_map(|curve| self.by_runs(curve, warnings)).collect()
    }

    /// A column's text in each row. Merged cells are saved with their text in the first row alone.
    fn cells(&self, column: usize) -> Vec<&'a str> {
        let mut last = "";
        let carried = |row: &'a Row| {
            let (own, is_point) = (row.cell(column), number::begins(row.cell(self.place)));
            if !own.is_empty() && (is_point || own != self.table.headings[column]) {
                last = own;
            }
            last
        };
        self.table.rows.iter().map(carried).collect()
    }

    fn by_columns(&self, whole: Curve<'a>, others: &[(usize, Vec<&'a str>)]) -> Vec<Curve<'a>> {
        let (count, mut curves) = (whole.points.len(), vec![whole.clone()]);
        let split = |curves: &[Curve<'a>], (column, cells): &(usize, Vec<&'a str>)| {
            let heading = &self.table.headings[*column];
            let name = |cell: &&str| match number::parse(cell).is_some() || is_switch(cell) {
                true => format!("{heading}={cell}"),
                false => (*cell).to_owned(),
            };
            let parts = curves.iter().flat_map(|it| it.grouped(|point| cells[point.index], name));
            Vec::from_iter(parts)
        };
        let varies = |(_, cells): &&(usize, Vec<&str>)| {
            whole.points.iter().any(|point| cells[point.index] != cells[whole.points[0].index])
        };
        let (named, unknown): (Vec<_>, Vec<_>) = (others.iter().filter(varies))
            .partition(|(column, _)| headings::is_parameter(&self.table.headings[*column]));
        for column in named {
            let parts = split(&curves, column);
            // One that changes at every point of a sound curve is an outcome, as N can be of frames.
            if parts.len() < count || count < 3 || self.mixes_curves(&whole.points) {
                curves = parts;
            }
        }
        // Any other column counts if it holds names, or if it sorts out rows that mix curves.
        let flaws =
            |curves: &[Curve]| curves.iter().map(|it| self.flaws(&it.points)).sum::<usize>();
        for column in unknown {
            let parts = split(&curves, column);
            let is_name = |point: &Point| point.row.cell(column.0).starts_with(char::is_alphabetic);
            let holds_names = self.columns.label.is_none()
                && whole.points.iter().all(is_name)
                && parts.iter().all(|part| part.points.len() > 1);
            let separates = curves.iter().any(|it| self.mixes_curves(&it.points))
                && flaws(&parts) < flaws(&curves)
                && 2 * parts.len() <= count + 1;
            if parts.len() > curves.len() && (holds_names || separates) {
                curves = parts;
            }
        }
        curves
    }

    fn by_blocks(&self, whole: Curve<'a>) -> Vec<Curve<'a>> {
        let mut parts: Vec<Vec<Point>> = Vec::new();
        for block in whole.points.chunk_by(|a, b| a.row.block.first_line == b.row.block.first_line)
        {
            match parts.last_mut().filter(|last| !self.starts_a_curve(last, block)) {
                Some(last) => last.extend_from_slice(block),
                None => parts.push(block.to_vec()),
            }
        }
        let title = |points: &[Point]| points[0].row.block.title.clone();
        match parts.len() {
            1 => vec![whole],
            _ => parts.into_iter().map(|points| whole.part(title(&points), points)).collect(),
        }
    }

    fn starts_a_curve(&self, before: &[Point], block: &[Point]) -> bool {
        let (first, last, next) = (&before[0], &before[before.len() - 1], &block[0]);
        let (old, new) = (&first.row.block, &next.row.block);
        let is_renamed = old.title.is_some() && new.title.is_some() && old.title != new.title;
        let turns_back =
            (next.mark.place - last.mark.place) * (last.mark.place - first.mark.place) < 0.0;
        let breaks = turns_back || self.flaws(&[last.clone(), next.clone()]) > 0;
        match is_renamed {
            true => new.is_set_apart || breaks,
            false => breaks && before.len() > 1 && block.len() > 1,
        }
    }

    /// Curves that follow each other with nothing between them.
    fn by_runs(&self, whole: Curve<'a>, warnings: &mut Vec<String>) -> Vec<Curve<'a>> {
        let [first, second, ..] = &whole.points[..] else { return vec![whole] };
        let way = second.mark.place - first.mark.place;
        let runs: Vec<&[Point]> =
            whole.points.chunk_by(|a, b| (b.mark.place - a.mark.place) * way > 0.0).collect();
        let are_curves =
            runs.len() > 1 && runs.iter().all(|run| run.len() > 1 && self.flaws(run) == 0);
        if let Some(column) = self.column_of_runs(&runs).filter(|_| are_curves) {
            let heading = &self.table.headings[column];
            let name = |run: &[Point]| format!("{heading}={}", run[0].row.cell(column));
            return runs.into_iter().map(|run| whole.part(Some(name(run)), run.to_vec())).collect();
        }
        if !self.mixes_curves(&whole.points) {
            return vec![whole];
        }
        if are_curves {
            warnings.push(format!(
                "the axis starts again at line {}, so these rows are taken as {} curves",
                runs[1][0].row.line,
                runs.len()
            ));
            return runs.into_iter().map(|run| whole.part(None, run.to_vec())).collect();
        }
        warnings.push(format!(
            "the rates from line {} on go up and down; if they belong to several curves, add a \
             column named label",
            first.row.line
        ));
        vec![whole]
    }

    /// A column that changes just where the axis starts again.
    fn column_of_runs(&self, runs: &[&[Point]]) -> Option<usize> {
        (0..self.table.headings.len()).find(|&column| {
            let is_same = |a: &Point, b: &Point| a.row.cell(column) == b.row.cell(column);
            runs.iter().all(|run| run.iter().all(|point| is_same(point, &run[0])))
                && runs.array_windows().all(|[a, b]| !is_same(&a[0], &b[0]))
        })
    }

    /// How often, from the most noise to the least, a place has two rates or the rate rises.
    fn flaws(&self, points: &[Point]) -> usize {
        let mut marks = Vec::from_iter(points.iter().map(|point| &point.mark));
        marks.sort_by(|a, b| a.place.total_cmp(&b.place));
        if !self.columns.axis.is_in_decibels() {
            marks.reverse();
        }
        let is_flaw = |[noisy, clean]: &&[&Mark; 2]| match noisy.place == clean.place {
            true => noisy.rate != clean.rate,
            false => {
                let least = clean.interval.map_or(clean.rate, |[low, _]| low);
                !clean.is_bound && least > CHANCE_RISE * noisy.rate
            }
        };
        marks.array_windows().filter(is_flaw).count()
    }

    /// One rise may be a point with few errors, if the rows are in order.
    fn mixes_curves(&self, points: &[Point]) -> bool {
        let is_sorted = points.is_sorted_by(|a, b| a.mark.place < b.mark.place)
            || points.is_sorted_by(|a, b| a.mark.place > b.mark.place);
        self.flaws(points) > usize::from(is_sorted)
    }
}

impl<'a> Curve<'a> {
    fn part(&self, name: Option<String>, points: Vec<Point<'a>>) -> Self {
        let names = self.names.iter().cloned().chain(name.filter(|name| !name.is_empty()));
        Self { names: names.collect(), points }
    }

    /// A part for each key, in the order in which they first occur.
    fn grouped<K: Eq + Hash>(
        &self,
        key: impl Fn(&Point) -> K,
        name: impl Fn(&K) -> String,
    ) -> Vec<Self> {
        let (mut parts, mut known) = (Vec::<Self>::new(), HashMap::new());
        for point in &self.points {
            let index = *known.entry(key(point)).or_insert_with_key(|key| {
                parts.push(self.part(Some(name(key)), Vec::new()));
                parts.len() - 1
            });
            parts[index].points.push(point.clone());
        }
        parts
    }
}

fn is_switch(cell: &str) -> bool {
    ["true", "false", "yes", "no"].iter().any(|word| cell.eq_ignore_ascii_case(word))
}
