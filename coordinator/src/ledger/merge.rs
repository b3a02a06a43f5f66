//! Two ledgers of one experiment as one.

use common::tally::{ChunkResult, Effort};

use super::parts::Ledger;
use super::segment::Segment;

/// The longer of the two, which keeps the boundaries that the shorter one's stop rules need.
/// Refuses if they differ on a unit that both have.
pub fn merged(own: &Ledger, other: &Ledger) -> Result<Ledger, String> {
    let (longer, shorter) = if other.end() > own.end() { (other, own) } else { (own, other) };
    let end = shorter.end();
    if let Some(unit) = first_difference(&longer.result_through(end), &shorter.result_through(end))
    {
        let advice = match own.is_suspect_before(unit + 1) || other.is_suspect_before(unit + 1) {
            true => "; one of them is suspect, so let its sweep run to the end first",
            false => "",
        };
        return Err(format!("they have different results for frame or replica {unit}{advice}"));
    }

    let mut effort = Effort::default();
    let mut boundaries = shorter
        .segments_from(0)
        .filter_map(|segment| {
            effort = effort + segment.sums.effort;
            (segment.is_closed || segment.units.end == end).then_some((segment.units.end, effort))
        })
        .peekable();
    let (mut segments, mut before) = (Vec::<Segment>::new(), Effort::default());
    for mut rest in longer.segments_from(0).cloned() {
        while let Some((unit, effort)) = boundaries.next_if(|&(unit, _)| unit <= rest.units.end) {
            let halves = before.can_grow_to(effort).then(|| rest.split_at(unit, effort - before));
            let [first, second] = halves.flatten().ok_or_else(|| {
                format!("they have different beam losses or iterations up to frame {unit}")
            })?;
            segments.push(first);
            (rest, before) = (second, effort);
        }
        before = before + rest.sums.effort;
        segments.extend((!rest.units.is_empty()).then_some(rest));
    }
    segments.iter_mut().for_each(|segment| clear_if_confirmed(segment, shorter));
    Ok(Ledger::restore(segments, longer.pieces_ahead().cloned().collect()))
}

/// A suspect segment need not be computed again if workers in good standing got the same in `other`.
fn clear_if_confirmed(segment: &mut Segment, other: &Ledger) {
    let Some(first) = other.segment_at(segment.units.start).filter(|_| segment.is_suspect) else {
        return;
    };
    let end = segment.units.end;
    let same = || other.segments_from(first.units.start).take_while(|same| same.units.start < end);
    if end <= other.end() && same().all(|same| !same.is_suspect) {
        segment.is_suspect = false;
        segment.authors = same().flat_map(|same| &same.authors).copied().collect();
    }
}

fn first_difference(longer: &ChunkResult, shorter: &ChunkResult) -> Option<u64> {
    let common = longer.failures.partition_point(|failure| failure.frame < shorter.frames.end);
    let (ours, theirs) = (&longer.failures[..common], &shorter.failures);
    let index = (0..common.max(theirs.len())).find(|&index| ours.get(index) != theirs.get(index));
    let frame = index.and_then(|index| {
        [ours.get(index), theirs.get(index)]
            .into_iter()
            .flatten()
            .map(|failure| failure.frame)
            .min()
    });
    let replica = longer.replicas.iter().zip(&shorter.replicas).position(|(a, b)| a != b);
    frame.or(replica.map(|number| number as u64))
}
