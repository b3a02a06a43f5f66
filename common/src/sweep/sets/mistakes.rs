//! Finds sets that are legal, but were very likely meant another way.
//!
//! A set is judged by the sum of the Bhattacharyya parameters of the positions that must be
//! decoded, which bounds the FER of successive cancellation. The channel is an erasure channel a
//! little better than the code needs, so that the sum is not that of one worst position.

use polar::Channel;
use polar::construction::Design;

use super::index_file::Listing;
use super::positions::Wanted;
use crate::sweep::values::cells::counts_up;

/// Another reading must lower the bound by this factor.
const FAR_BETTER: f64 = 2.0;
/// The channel's erasures, over the most that the code's rate could bear. Near 1 every set looks bad,
/// and near 0 a set is judged by its one worst position.
const SHARE_OF_MOST_ERASURES: f64 = 0.6;

const RANKS: &str =
    "this looks like each position's rank; list the positions in the order of their ranks";

/// A warning, if another reading of the listing is a far better code than `set`.
pub fn doubt(listing: &Listing, wanted: Wanted, set: &[usize]) -> Option<String> {
    let Wanted { length, size, .. } = wanted;
    if let Some(doubt) = doubt_about_order(listing, wanted) {
        return Some(doubt.into());
    }
    let rate = if wanted.is_source() { length - size } else { size } as f64 / length as f64;
    let design =
        Design::at_event_probability(Channel::Bec, SHARE_OF_MOST_ERASURES * (1.0 - rate)).ok()?;
    let parameters =
        Vec::from_iter(design.log_exponents(length).iter().map(|log| (-log.exp()).exp()));
    let bound = |set: &[usize]| {
        let mut is_decoded = vec![wanted.is_source(); length];
        set.iter().for_each(|&index| is_decoded[index] = !wanted.is_source());
        parameters
            .iter()
            .zip(is_decoded)
            .filter(|(_, is_decoded)| *is_decoded)
            .map(|(z, _)| z)
            .sum::<f64>()
    };
    let readings = readings(listing, wanted).into_iter().map(|(set, advice)| (bound(&set), advice));
    let (better, advice) = readings.min_by(|a, b| a.0.total_cmp(&b.0))?;
    (better * FAR_BETTER < bound(set)).then_some(advice)
}

/// What shows in the numbers themselves, however good their code is.
fn doubt_about_order(listing: &Listing, wanted: Wanted) -> Option<&'static str> {
    let numbers = listing.column.as_ref().unwrap_or(&listing.entries).iter().map(|entry| entry.0);
    if !wanted.takes_order(listing) || wanted.length <= 4 {
        None
    } else if counts_up(numbers.clone()) || counts_up(numbers.rev()) {
        Some("these numbers only count, so they may be ranks or row numbers, not an order")
    } else {
        listing.ends_with_ranks.then_some(RANKS)
    }
}

/// The other sets that the listing may have meant, each with what to tell the user.
fn readings(listing: &Listing, wanted: Wanted) -> Vec<(Vec<usize>, String)> {
    let is_mask = listing.entries.len() >= wanted.length && listing.entries.len() > 2;
    let opposite = match wanted.key {
        _ if listing.is_aff3ct => None,
        "reliability_order" => Some((
            Wanted { most_reliable_first: !wanted.most_reliable_first, ..wanted },
            format!(
                "this looks like a reversed order; `reliability_order` starts with the least reliable position, unless `most_reliable_first` is true, so set that to {}",
                !wanted.most_reliable_first
            ),
        )),
        "frozen_set" => {
            let key = if is_mask { "information_mask" } else { "information_set" };
            Some((Wanted { key, ..wanted }, format!("this looks like the information set; if so, give it as `{key}`")))
        }
        "high_entropy_set" => Some((
            Wanted { key: "frozen_set", ..wanted },
            "this looks like the low-entropy set; `high_entropy_set` takes the positions that are sent".into(),
        )),
        _ => Some((
            Wanted { key: "frozen_set", ..wanted },
            "this looks like the frozen set; if so, give it as `frozen_set`".into(),
        )),
    };
    let reversed = |wanted: Wanted| Wanted { bit_reversed: !wanted.bit_reversed, ..wanted };
    let reversal = format!(
        "its bit reversal is a far better code; if that was meant, set `bit_reversed = {}`",
        !wanted.bit_reversed
    );
    let mut others = Vec::new();
    if let Some((opposite, advice)) = opposite {
        others.push((opposite, advice.clone()));
        others.push((reversed(opposite), format!("{advice}. Then {reversal}")));
    }
    others.push((reversed(wanted), reversal));
    let found =
        others.into_iter().filter_map(|(other, advice)| Some((other.find(listing).ok()?, advice)));

    let lowered = listing.entries.iter().map(|&(index, line)| Some((index.checked_sub(1)?, line)));
    let lowered =
        lowered.collect::<Option<_>>().map(|entries| Listing { entries, ..Listing::default() });
    let from_one = lowered.and_then(|listing| wanted.find(&listing).ok()).map(|set| {
        (set, format!("the indices seem to start at 1; `{}` counts from 0", wanted.key))
    });
    let ranks = inverse(listing).filter(|_| wanted.key == "reliability_order");
    let from_ranks =
        ranks.and_then(|listing| wanted.find(&listing).ok()).map(|set| (set, RANKS.into()));
    let backwards = listing.is_aff3ct.then(|| {
        let entries = listing.entries.iter().rev().copied().collect();
        Listing { entries, is_aff3ct: true, ..Listing::default() }
    });
    let from_end = backwards.and_then(|listing| wanted.find(&listing).ok()).map(|set| {
        let advice = "this looks like a reversed order; AFF3CT's file starts with the most reliable position";
        (set, advice.into())
    });
    found.chain(from_one).chain(from_ranks).chain(from_end).collect()
}

/// The rows' numbers, in the order of their values.
fn inverse(listing: &Listing) -> Option<Listing> {
    let values = listing.column.as_ref().unwrap_or(&listing.entries);
    let mut entries = Vec::from_iter((0..values.len()).map(|row| (row, None)));
    entries.sort_by_key(|&(row, _)| values[row].0);
    (!listing.is_aff3ct).then(|| Listing { entries, ..Listing::default() })
}
