//! A ledger's segments and pieces, and the units that are still to be handed out.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use common::reading::Ahead;
use common::tally::ChunkResult;
use rangemap::RangeSet;

use super::segment::Segment;

/// A segment grows until it holds a second of work, or this share of the ledger's if that is more.
/// The number of segments then grows only with the logarithm of the work, while computing one
/// again stays a small part of it.
const SEGMENTS_PER_E_FOLD: f64 = 64.0;
const LEAST_SEGMENT_SECONDS: f64 = 1.0;
/// The last segment is written again as it grows, so it must stay small.
const FULL_BODY_BYTES: usize = 4096;

/// A record of a ledger, by its first unit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Segment(u64),
    Piece(u64),
}

#[derive(Debug, Clone, Default)]
pub struct Ledger {
    segments: BTreeMap<u64, Segment>,
    pieces: BTreeMap<u64, Segment>,
    /// The start and end of each stretch to compute again, at most one in a segment: all of a
    /// suspect one, or the frames whose effort a stop rule needs to know.
    redo: BTreeMap<u64, u64>,
    /// Units that are needed, and that no worker can be expected to finish.
    free: RangeSet<u64>,
    ahead: Ahead,
    core_seconds: f64,
    /// Rises when anything changes but for growth at the end.
    revision: u64,
    changed: BTreeSet<Part>,
}

impl Ledger {
    /// Segments must come in order. Those that lie beyond a missing one wait as pieces.
    pub fn restore(segments: Vec<Segment>, pieces: Vec<Segment>) -> Self {
        let (mut ledger, mut beyond_gap) = (Self::default(), Vec::new());
        for segment in segments {
            match segment.units.start == ledger.end() {
                true => ledger.put(segment),
                false => beyond_gap.push(segment),
            }
        }
        ledger.free.insert(ledger.end()..u64::MAX);
        let mut changed = BTreeSet::new();
        for piece in pieces {
            match ledger.needs(&piece.units) {
                true => ledger.hold(piece),
                false => _ = changed.insert(Part::Piece(piece.units.start)),
            }
        }
        for segment @ Segment { units: Range { start, .. }, .. } in beyond_gap {
            changed.insert(Part::Segment(start));
            if start >= ledger.end() && ledger.needs(&segment.units) {
                changed.insert(Part::Piece(start));
                ledger.hold(segment);
            }
        }
        ledger.changed.clear();
        // Only after damage can a piece start at the end.
        while let Some(next) = ledger.remove_piece(ledger.end()) {
            ledger.append(next);
        }
        ledger.changed.extend(changed);
        ledger
    }

    pub fn end(&self) -> u64 {
        self.segments.last_key_value().map_or(0, |(_, last)| last.units.end)
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn ahead(&self) -> Ahead {
        self.ahead
    }

    pub fn segments_from(&self, unit: u64) -> impl Iterator<Item = &Segment> {
        self.segments.range(unit..).map(|(_, segment)| segment)
    }

    pub fn segment_at(&self, unit: u64) -> Option<&Segment> {
        let (_, segment) = self.segments.range(..=unit).next_back()?;
        segment.units.contains(&unit).then_some(segment)
    }

    pub fn pieces_ahead(&self) -> impl Iterator<Item = &Segment> {
        self.pieces.range(self.end()..).map(|(_, piece)| piece)
    }

    pub fn part(&self, part: Part) -> Option<&Segment> {
        match part {
            Part::Segment(start) => self.segments.get(&start),
            Part::Piece(start) => self.pieces.get(&start),
        }
    }

    pub fn parts(&self) -> impl Iterator<Item = Part> {
        let segments = self.segments.keys().map(|&start| Part::Segment(start));
        segments.chain(self.pieces.keys().map(|&start| Part::Piece(start)))
    }

    /// The parts that differ from the store's.
    pub fn take_changes(&mut self) -> BTreeSet<Part> {
        std::mem::take(&mut self.changed)
    }

    /// Replaces `old`: all parts of both are saved again, and views read it from the start.
    pub fn succeed(&mut self, mut old: Self) {
        self.changed =
            old.take_changes().into_iter().chain(old.parts()).chain(self.parts()).collect();
        self.revision = old.revision + 1;
    }

    /// The segments that hold units before `end`, as one result.
    pub fn result_through(&self, end: u64) -> ChunkResult {
        let mut result = ChunkResult::empty_at(0);
        self.segments.range(..end).for_each(|(_, segment)| result.append(&segment.result()));
        result
    }

    pub fn is_suspect_before(&self, unit: u64) -> bool {
        self.redo
            .range(..unit)
            .any(|(&start, _)| self.segment_at(start).is_some_and(|segment| segment.is_suspect))
    }

    /// The ends of the views that depend on a result for these units. If the units are run again only
    /// to learn their effort, that is just the view which ends with them.
    pub fn ends_resting_on(&self, units: &Range<u64>) -> Range<u64> {
        match (self.segment_at(units.start), self.tasks_in(units).next()) {
            (Some(segment), Some(task)) if !segment.is_suspect => {
                task.end..task.end.saturating_add(1)
            }
            _ => units.start + 1..u64::MAX,
        }
    }

    /// The first stretch that can be handed out.
    pub fn first_free(&self) -> Option<Range<u64>> {
        let free = self.free.first()?;
        let task = self.tasks_in(free).next()?;
        Some(free.start..free.end.min(task.end))
    }

    pub fn claim(&mut self, units: Range<u64>) {
        self.free.remove(units);
    }

    /// Makes whichever of these units are still needed free again.
    pub fn release(&mut self, units: &Range<u64>) {
        for task in self.tasks_in(units).collect::<Vec<_>>() {
            self.free.insert(task.start.max(units.start)..task.end.min(units.end));
        }
        for (_, piece) in overlapping(&self.pieces, units, |piece| piece.units.end) {
            self.free.remove(piece.units.clone());
        }
    }

    /// The stretches to compute that meet these units, in order. The last has no end.
    fn tasks_in(&self, units: &Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let redo = overlapping(&self.redo, units, |&end| end).map(|(&start, &end)| start..end);
        redo.chain((units.end > self.end()).then(|| self.end()..u64::MAX))
    }

    fn needs(&self, units: &Range<u64>) -> bool {
        self.tasks_in(units).any(|task| task.start <= units.start && units.end <= task.end)
            && overlapping(&self.pieces, units, |piece| piece.units.end).next().is_none()
    }

    /// Takes a result, unless some of its units have one already.
    pub fn accept(&mut self, piece: Segment) -> bool {
        let units = piece.units.clone();
        if !self.needs(&units) {
            return false;
        }
        self.hold(piece);
        let task = self.tasks_in(&units).next();
        if let Some(task) = task.filter(|task| task.end <= self.end()) {
            self.finish_redo(task);
        }
        while let Some(next) = self.remove_piece(self.end()) {
            self.append(next);
        }
        true
    }

    fn hold(&mut self, piece: Segment) {
        if piece.units.start >= self.end() {
            self.ahead.units += piece.sums.frames;
            self.ahead.errors += piece.sums.frame_errors;
        }
        self.free.remove(piece.units.clone());
        self.changed.insert(Part::Piece(piece.units.start));
        self.pieces.insert(piece.units.start, piece);
    }

    fn remove_piece(&mut self, start: u64) -> Option<Segment> {
        let piece = self.pieces.remove(&start)?;
        if start >= self.end() {
            self.ahead.units -= piece.sums.frames;
            self.ahead.errors -= piece.sums.frame_errors;
        }
        self.changed.insert(Part::Piece(start));
        Some(piece)
    }

    /// Forgets the chosen pieces, so that their units can be handed out again.
    pub fn drop_pieces(&mut self, is_chosen: impl Fn(&Segment) -> bool) {
        let chosen = self.pieces.values().filter(|piece| is_chosen(piece));
        for units in chosen.map(|piece| piece.units.clone()).collect::<Vec<_>>() {
            self.remove_piece(units.start);
            self.release(&units);
        }
    }

    fn append(&mut self, next: Segment) {
        let full_seconds = LEAST_SEGMENT_SECONDS.max(self.core_seconds / SEGMENTS_PER_E_FOLD);
        let open = self.segments.last_entry().filter(|last| {
            let last = last.get();
            !last.is_closed
                && last.core_seconds < full_seconds
                && last.body_bytes() < FULL_BODY_BYTES
                && self.redo.range(last.units.clone()).next().is_none()
        });
        let Some(mut last) = open.map(|last| last.remove()) else { return self.put(next) };
        self.core_seconds -= last.core_seconds;
        last.extend(&[next]);
        self.put(last);
    }

    /// Adds a segment, in place of one that starts where it does.
    fn put(&mut self, segment: Segment) {
        let units = segment.units.clone();
        if segment.is_suspect {
            self.redo.insert(units.start, units.end);
            self.free.insert(units.clone());
        }
        self.core_seconds += segment.core_seconds;
        self.core_seconds -=
            self.segments.insert(units.start, segment).map_or(0.0, |old| old.core_seconds);
        self.changed.insert(Part::Segment(units.start));
    }

    /// Stops the last segment from growing, so that the sums up to the present end are kept.
    pub fn close(&mut self) {
        if let Some(last) = self.segments.values_mut().next_back().filter(|last| !last.is_closed) {
            last.is_closed = true;
            self.changed.insert(Part::Segment(last.units.start));
        }
    }

    /// Asks for these frames of a segment to be run again, once nothing else in it is.
    pub fn want_effort_of(&mut self, frames: &Range<u64>) {
        if let Some(segment) = self.segment_at(frames.start)
            && self.redo.range(segment.units.clone()).next().is_none()
        {
            self.redo.insert(frames.start, frames.end);
            self.release(frames);
        }
    }

    /// Marks the chosen segments to be computed again, and forgets the chosen pieces.
    pub fn suspect(&mut self, is_chosen: impl Fn(&Segment) -> bool) {
        let chosen =
            self.segments.values().filter(|segment| !segment.is_suspect && is_chosen(segment));
        for segment in chosen.cloned().collect::<Vec<_>>() {
            self.redo.retain(|start, _| !segment.units.contains(start));
            self.drop_pieces(|piece| segment.units.contains(&piece.units.start));
            self.put(segment.suspected());
            self.revision += 1;
        }
        self.drop_pieces(is_chosen);
    }

    /// If pieces now cover the stretch, they replace its suspect segment, or split it.
    fn finish_redo(&mut self, task: Range<u64>) {
        let covered: u64 =
            self.pieces.range(task.clone()).map(|(_, piece)| piece.sums.frames).sum();
        let Some(old) =
            self.segment_at(task.start).filter(|_| covered == task.end - task.start).cloned()
        else {
            return;
        };
        let starts: Vec<u64> = self.pieces.range(task.clone()).map(|(&start, _)| start).collect();
        let mut pieces: Vec<Segment> =
            starts.iter().filter_map(|&start| self.remove_piece(start)).collect();
        let mut new = pieces.remove(0);
        new.extend(&pieces);
        self.redo.remove(&task.start);
        self.revision += 1;
        if old.is_suspect {
            if new.result() != old.result() {
                tracing::warn!("the suspect results {task:?} were wrong, and are replaced");
            }
            new.is_closed = old.is_closed;
            return self.put(new);
        }
        let effort = old.result().last_anchor(task.end).1 + new.sums.effort;
        match old.split_at(task.end, effort).filter(|_| new.sums.frame_errors == 0) {
            Some(halves) => {
                for mut half in halves {
                    half.authors.extend(&new.authors);
                    self.put(half);
                }
            }
            None => self.put(old.suspected()),
        }
    }
}

/// The entries of a map of disjoint ranges, keyed by their starts, that meet `units`.
fn overlapping<'a, T>(
    map: &'a BTreeMap<u64, T>,
    units: &Range<u64>,
    end_of: impl Fn(&T) -> u64,
) -> impl Iterator<Item = (&'a u64, &'a T)> {
    let before =
        map.range(..units.start).next_back().filter(|(_, entry)| end_of(entry) > units.start);
    before.into_iter().chain(map.range(units.clone()))
}
