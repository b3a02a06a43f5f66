//! Dynamic frozen bits, as in the polar subcodes of Trifonov and Miloslavskaya.
//!
//! A constraint lists positions of the channel code's input `u` whose XOR is 0. The greatest of
//! them is the frozen one, so its bit follows from bits that are decided before it. A list of one
//! position is a static frozen bit.

use crate::Error;

/// The most constraints of two or more positions. No code of length 4096 can have so many.
pub const MAX_CONSTRAINTS: usize = 4096;

/// The most positions that those constraints may list in all. It keeps a code's JSON, which is
/// stored and is sent to each worker, to about 3 MB.
pub const MAX_CONSTRAINT_TERMS: usize = 1 << 19;

/// A constraint that a code cannot have.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("constraint {}: {reason}", index + 1)]
#[non_exhaustive]
pub struct ConstraintError {
    /// Its place among those that were given, counted from 0.
    pub index: usize,
    /// What is wrong with it.
    pub reason: String,
}

impl From<ConstraintError> for Error {
    fn from(error: ConstraintError) -> Self {
        Self { parameter: "dynamic_frozen", reason: error.to_string() }
    }
}

/// Refuses constraints that no code of this length can have, whatever its information set.
pub fn check_constraints(
    channel_length: usize,
    constraints: &[Vec<usize>],
) -> Result<(), ConstraintError> {
    let mut is_frozen = std::collections::HashSet::new();
    let (mut dynamic, mut terms) = (0, 0);
    for (index, positions) in constraints.iter().enumerate() {
        let positions = sorted(positions);
        if positions.len() > 1 {
            (dynamic, terms) = (dynamic + 1, terms + positions.len());
        }
        let repeated = positions.windows(2).find(|pair| pair[0] == pair[1]);
        let reason = match (positions.last(), repeated) {
            (None, _) => "it lists no position".into(),
            (Some(&last), _) if last >= channel_length => {
                format!("position {last} is outside 0 to {}", channel_length.saturating_sub(1))
            }
            (_, Some(pair)) => format!("it lists position {} twice", pair[0]),
            (Some(&last), _) if !is_frozen.insert(last) => {
                format!("an earlier constraint already freezes position {last}")
            }
            _ if dynamic > MAX_CONSTRAINTS => {
                format!("a code may have at most {MAX_CONSTRAINTS} dynamic frozen bits")
            }
            _ if terms > MAX_CONSTRAINT_TERMS => {
                format!("the constraints may list at most {MAX_CONSTRAINT_TERMS} positions in all")
            }
            _ => continue,
        };
        return Err(ConstraintError { index, reason });
    }
    Ok(())
}

/// The one spelling of some constraints: each rises, and so do their frozen positions.
pub(super) fn canonical(constraints: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut constraints: Vec<Vec<usize>> = constraints.iter().map(|list| sorted(list)).collect();
    constraints.sort_by_key(|positions| positions.last().copied());
    constraints
}

fn sorted(positions: &[usize]) -> Vec<usize> {
    let mut positions = positions.to_vec();
    positions.sort_unstable();
    positions
}
