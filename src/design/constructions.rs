//! The best code that the constructions give, for a design to be held against.
//!
//! Each round tries the best construction so far against some that differ from it in one way.

use polar::Noise;
use polar::construction::Method;

use super::request::{Entry, Request};
use super::simulations::Simulations;
use super::trials::fer;

/// With their lengths.
const CRCS: [(&str, usize); 4] = [("none", 0), ("6", 6), ("11", 11), ("16", 16)];
/// Other design points, in decibels from the noise of the round. The paper's is 1.7 dB noisier.
const DESIGN_OFFSETS_DB: [f64; 3] = [-1.5, 0.0, 1.5];
/// The default, and about the Es/N0 at which AWGN is like a source with p = 0.05.
const SOURCE_DESIGNS_DB: [f64; 2] = [2.0, -1.0];
/// A step in K, as a share of the designed code's. It changes the floor about twofold.
const STEP_OF_K: f64 = 0.03;
/// The rounds stay at one noise level, where the best code's frames need not be run again, while its
/// FER is within this factor of the goal.
const NEAR_GOAL: f64 = 3.0;
/// A D-Polar code whose floor is above this share of the goal's FER reaches it late or never, however
/// well it does where the rounds are run.
const FLOOR_SHARE_OF_GOAL: f64 = 0.5;

#[derive(Clone, Copy, PartialEq)]
struct Construction {
    method: Method,
    k: usize,
    crc: (&'static str, usize),
    design: Noise,
    source_design_db: f64,
}

#[derive(Clone, Copy)]
enum Round {
    /// In these steps.
    K(&'static [isize]),
    /// Half a step to each side.
    NearK,
    Crc,
    Method,
}

/// K starts at the designed code's, which is less than a code with no precoder needs.
const ROUNDS: [Round; 5] =
    [Round::K(&[1, 2, 3, 5]), Round::Crc, Round::Method, Round::K(&[-1, 1]), Round::NearK];
/// These follow for as long as no code has reached the goal's FER or kept to its floor.
const FURTHER_ROUNDS: [Round; 3] = [Round::K(&[2, 4, 8]), Round::Crc, Round::K(&[-1, 1, 8])];

impl Construction {
    /// `None` if it does not fit the size.
    fn entry(&self, request: &Request) -> Option<Entry> {
        let keys = [
            ("channel_construction", self.method.name().into()),
            ("k", self.k.to_string()),
            ("crc", self.crc.0.into()),
            ("source_design_esn0_db", self.source_design_db.to_string()),
            Request::at(self.design),
        ];
        let curve = request.curve_with(keys).ok()?;
        let code = curve.code(curve.axis_values()[0]).ok()?;
        let crc = code.crc().map_or(String::new(), |crc| format!(" with CRC {crc}"));
        Some(Entry { origin: format!("{}{crc}", self.method.name()), code })
    }

    fn neighbours(self, round: Round, request: &Request, noise: Noise, step: usize) -> Vec<Self> {
        let problem = &request.problem;
        let with_k = |construction: Self, change: isize| {
            let most = problem.most_k().saturating_sub(construction.crc.1).max(1);
            let k = construction.k.saturating_add_signed(change).clamp(1, most);
            if problem.is_k_free { Self { k, ..construction } } else { construction }
        };
        match round {
            Round::K(steps) => {
                steps.iter().map(|steps| with_k(self, steps * step as isize)).collect()
            }
            Round::NearK => {
                [-1, 1].map(|sign| with_k(self, sign * step.div_ceil(2) as isize)).into()
            }
            // A CRC lowers the floor too, so it can take the place of as many of the K bits, or more.
            Round::Crc => (CRCS.into_iter().filter(|&crc| crc != self.crc))
                .flat_map(|crc| {
                    let freed = self.crc.1 as isize - crc.1 as isize;
                    [freed, 2 * freed].map(|change| with_k(Self { crc, ..self }, change))
                })
                .collect(),
            Round::Method => {
                let methods = Method::ALL.iter().map(|&method| Self { method, ..self });
                let designs = DESIGN_OFFSETS_DB
                    .map(|offset_db| Self { design: problem.cleaner_by(noise, offset_db), ..self });
                let sources = SOURCE_DESIGNS_DB.map(|db| Self { source_design_db: db, ..self });
                methods.chain(designs).chain(sources).collect()
            }
        }
    }
}

/// The best construction, and its floor over `floor` if that is too high. The rounds start from
/// the designed code: its K, its noise, and the FER that it has there.
pub async fn best(
    simulations: &mut Simulations<'_>,
    k: usize,
    mut noise: Noise,
    mut expected: f64,
    goal_fer: Option<f64>,
    floor: Option<f64>,
) -> anyhow::Result<(Entry, Option<f64>)> {
    let request = simulations.request;
    let method = if request.curve.p.is_some() { Method::Joint } else { Method::Ga };
    let (crc, source_design_db) = (CRCS[0], SOURCE_DESIGNS_DB[0]);
    let mut construction = Construction { method, k, crc, design: noise, source_design_db };
    let entry =
        construction.entry(request).ok_or(anyhow::anyhow!("no construction has this size"))?;
    let of_goal = goal_fer.filter(|_| request.curve.p.is_some()).map(|it| it * FLOOR_SHARE_OF_GOAL);
    let limit = [floor, of_goal].into_iter().flatten().reduce(f64::min);
    let step = (STEP_OF_K * k as f64).ceil() as usize;
    let (mut best, mut is_settled) = ((entry, None), false);
    for (number, round) in ROUNDS.into_iter().chain(FURTHER_ROUNDS).enumerate() {
        if is_settled && number >= ROUNDS.len() {
            break;
        }
        let (mut constructions, mut entries) = (vec![construction], vec![best.0.clone()]);
        for other in construction.neighbours(round, request, noise, step) {
            let is_new = |entry: &Entry| entries.iter().all(|known| known.code != entry.code);
            if let Some(entry) = other.entry(request).filter(is_new) {
                constructions.push(other);
                entries.push(entry);
            }
        }
        if entries.len() == 1 {
            continue;
        }
        let points = simulations.try_at("trying constructions", &entries, noise, expected).await?;
        let fers = Vec::from_iter(points.iter().map(fer));
        let chosen = simulations.best_of(&entries, &fers, limit).await?;
        (construction, expected) = (constructions[chosen.index], fers[chosen.index]);
        best = (entries.swap_remove(chosen.index), chosen.floor_excess);
        let missed = goal_fer.filter(|goal| !(goal / 2.0..goal * NEAR_GOAL).contains(&expected));
        is_settled = missed.is_none() && chosen.floor_excess.is_none();
        if let Some(goal) = missed {
            (noise, expected) = (request.problem.noise_for(goal, expected, noise), goal);
        }
    }
    let excess =
        best.1.zip(limit).zip(floor).map(|((excess, limit), floor)| excess * limit / floor);
    Ok((best.0, excess.filter(|&excess| excess > 1.0)))
}
