//! What is to be designed.

use libm::{erfc, exp, exp10, log2, log10};

use super::ensemble::{Ensemble, usable_positions};
use super::lattice::{Family, Path};
use crate::{Code, DecoderKind, Error, Experiment, IndexSet, Noise, Pattern, Precoder, require};

/// The longest source code and channel code that can be designed, which keeps a search under 2 GB.
pub const MAX_LENGTH: usize = 4096;
/// The least FER and floor that can be asked for. Single precision tells little below it.
pub const LEAST_FER: f64 = 1e-12;

/// The qualities between which a FER is sought: from a capacity of 0.001 bits to a Z of 5e-5.
pub(super) const QUALITIES_DB: [f64; 2] = [-30.0, 10.0];
/// The most that one guess moves the quality.
const LONGEST_STEP_DB: f64 = 1.5;
/// About what each further bit of a symbol costs in Eb/N0 on a clean channel: 64-QAM needs 8.5 dB
/// more than BPSK. It only shifts the scale of qualities.
const DB_PER_BIT_OF_SYMBOL: f64 = 2.0;

/// The size of a code, its channel and decoder, and a goal.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Problem {
    /// The design replaces its code's sets and precoding. Its seed picks the samples.
    pub experiment: Experiment,
    /// Whether a D-Polar code's K is the search's to choose.
    pub is_k_free: bool,
    /// The FER to reach on the noisiest channel. Without it, the goal is the least FER at the
    /// experiment's noise.
    pub fer: Option<f64>,
    /// The highest FER that a D-Polar code may have on a noiseless channel.
    pub floor: Option<f64>,
}

/// A code, with what the search estimated of it. Only a simulation of its own can be published.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Candidate {
    /// It has the `recursive` precoder.
    pub code: Code,
    /// Where it was tried.
    pub noise: Noise,
    /// Its FER there.
    pub fer: f64,
    /// The errors of a count that would be as precise.
    pub errors: f64,
    /// Its FER on a noiseless channel, if the problem limits that.
    pub floor: Option<f64>,
}

impl Problem {
    /// Asks for the least FER with this experiment's K and noise.
    pub fn new(experiment: Experiment) -> Self {
        Self { experiment, is_k_free: false, fer: None, floor: None }
    }

    /// Refuses, at once, what a search would refuse.
    pub fn check(&self) -> Result<(), Error> {
        let (code, kind) = (self.experiment.code(), self.experiment.decoder().kind);
        require(matches!(kind, DecoderKind::JointScl | DecoderKind::Scl), "decoder", || {
            format!("a design is for j-scl or scl, not for {}", kind.name())
        })?;
        let lengths =
            [("source_length", self.source_length()), ("channel_length", code.channel_length())];
        for (key, length) in lengths {
            require(length <= MAX_LENGTH, key, || {
                format!("a design serves lengths up to {MAX_LENGTH}, not {length}")
            })?;
        }
        require(code.sent_length() <= MAX_LENGTH, "sent_length", || {
            format!("a design serves lengths up to {MAX_LENGTH}, not {}", code.sent_length())
        })?;
        require(code.standard().is_none(), "standard", || "its code cannot be changed".into())?;
        require(code.crc().is_none(), "crc", || "a designed code has none".into())?;
        require(!code.is_systematic(), "systematic", || "a designed code is not".into())?;
        for (key, rate) in [("fer", self.fer), ("floor", self.floor)] {
            let rate = rate.unwrap_or(LEAST_FER);
            require((LEAST_FER..=0.5).contains(&rate), key, || {
                format!("{rate:e} is not from {LEAST_FER:e} to 0.5")
            })?;
        }
        Ok(())
    }

    /// The greatest K of a code of this size.
    pub fn most_k(&self) -> usize {
        let code = self.experiment.code();
        let room = code.channel_length().min(code.sent_length());
        code.high_entropy_set().map_or(room, |set| room.min(set.length()))
    }

    /// A guess of where a code that has `fer` at `noise` has the FER `wanted`.
    pub fn noise_for(&self, wanted: f64, fer: f64, noise: Noise) -> Noise {
        // A waterfall gains about this many normal deviations in a decibel. It is a rough fit to
        // codes of 64 to 512 bits of information, and later guesses mend its error.
        let slope = (self.information_bits(0.0).sqrt() / 10.0).max(0.5);
        let step_db = (deviations(wanted) - deviations(fer)) / slope;
        self.cleaner_by(noise, step_db.clamp(-LONGEST_STEP_DB, LONGEST_STEP_DB))
    }

    /// The noise that is as much weaker as AWGN is at an Es/N0 that is `db` higher.
    pub fn cleaner_by(&self, noise: Noise, db: f64) -> Noise {
        self.noise_at(self.quality_db(noise) + db)
    }

    /// The bits that hold a message's information, if that is so many deviations above its mean.
    pub fn information_bits(&self, deviations: f64) -> f64 {
        let code = self.experiment.code();
        let (p, length) = (code.p().unwrap_or(0.5), code.message_length() as f64);
        let entropy = -p * log2(p) - (1.0 - p) * log2(1.0 - p);
        let deviation = (p * (1.0 - p) * length).sqrt() * log2((1.0 - p) / p).abs();
        length * entropy + deviations * deviation
    }

    fn source_length(&self) -> usize {
        self.experiment.code().high_entropy_set().map_or(0, IndexSet::length)
    }

    pub(super) fn family(&self) -> Family {
        match (self.source_length(), self.is_k_free) {
            (0, _) => Family::Plain,
            (_, true) => Family::DoubleWithAnyK,
            (_, false) => Family::DoubleWithFixedK,
        }
    }

    pub(super) fn ensemble(&self, noise: Noise) -> Ensemble {
        Ensemble::of(&self.experiment_with(self.experiment.code().clone(), noise))
    }

    pub(super) fn experiment_with(&self, code: Code, noise: Noise) -> Experiment {
        let given = &self.experiment;
        Experiment::on_channel(code, *given.decoder(), given.channel(), noise, given.seed())
            .and_then(|experiment| experiment.with_modulation(given.modulation()))
            .expect("a search's codes and noises fit its problem")
    }

    /// The same problem, whose experiment has some code with this K. A plain code has no floor.
    pub(super) fn with_k(&self, k: usize) -> Self {
        let code = self.code_with(&Vec::from_iter((0..k).map(|index| [index; 2])));
        let experiment = self.experiment_with(code, self.experiment.noise());
        Self { experiment, floor: self.floor.filter(|_| self.source_length() > 0), ..*self }
    }

    /// Whether a path is a code that sends the bits that the samples do. 5G's rate matching turns
    /// from puncturing to shortening at some K, and the search stays on its side of that.
    pub(super) fn admits(&self, path: &Path) -> bool {
        let (size, pattern) = (path.joint_steps().count(), self.experiment.code().pattern());
        (1..=self.most_k()).contains(&size)
            && Pattern { size, ..pattern }.sent_positions() == pattern.sent_positions()
    }

    pub(super) fn code(&self, path: &Path) -> Code {
        let joints = path.joint_steps().map(|step| [step.source, step.channel].map(usize::from));
        self.code_with(&Vec::from_iter(joints))
    }

    /// Each joint level is a source position, and the number of a usable channel position.
    fn code_with(&self, joints: &[[usize; 2]]) -> Code {
        let mut code = self.experiment.code().clone();
        let usable = usable_positions(Pattern { size: joints.len(), ..code.pattern() });
        let channel = joints.iter().map(|&[_, channel]| usable[channel]);
        let fit = "every path is a code that fits its problem";
        code.information_set = IndexSet::new(code.channel_length(), channel).expect(fit);
        if let Some(source) = &mut code.source {
            let sent = joints.iter().map(|&[source, _]| source);
            source.high_entropy_set = IndexSet::new(self.source_length(), sent).expect(fit);
        }
        code.with_precoding(Some(Precoder::RECURSIVE), &[]).expect(fit)
    }

    /// A channel's *quality* is `-ln Z` in decibels, where Z is its Bhattacharyya parameter. It
    /// puts all channels on one scale, which for AWGN and BPSK is Es/N0.
    fn quality_db(&self, noise: Noise) -> f64 {
        let level = match noise {
            Noise::EbN0Db(ebn0_db) => self.variance_at_0_db() / exp10(ebn0_db / 10.0),
            Noise::EventProbability(probability) => probability,
        };
        10.0 * log10(self.experiment.channel().bhattacharyya_exponent(level).max(1e-10))
    }

    /// The inverse of [`Self::quality_db`], within [`QUALITIES_DB`], and rounded to be short to write.
    pub(super) fn noise_at(&self, quality_db: f64) -> Noise {
        let channel = self.experiment.channel();
        let exponent = exp10(quality_db.clamp(QUALITIES_DB[0], QUALITIES_DB[1]) / 10.0);
        let is_probability = channel.has_event_probability();
        let level = exp(bisect([-80.0, 40.0], |log_level| {
            (is_probability && channel.check_event_probability(exp(log_level)).is_err())
                || channel.bhattacharyya_exponent(exp(log_level)) < exponent
        }));
        if is_probability {
            return Noise::EventProbability(
                format!("{level:.3e}").parse().expect("it is a number"),
            );
        }
        let ebn0_db = (1000.0 * log10(self.variance_at_0_db() / level)).round() / 100.0;
        Noise::EbN0Db(ebn0_db.clamp(-Experiment::MAX_ABS_DB, Experiment::MAX_ABS_DB))
    }

    /// That of BPSK of about the same quality.
    fn variance_at_0_db(&self) -> f64 {
        let further_bits = (self.experiment.modulation().bits_per_symbol() - 1) as f64;
        0.5 / self.experiment.code().rate() * exp10(DB_PER_BIT_OF_SYMBOL * further_bits / 10.0)
    }
}

/// The last value of a range that is not beyond, to a ten-millionth of the range.
pub(super) fn bisect([mut low, mut high]: [f64; 2], is_beyond: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..24 {
        let middle = (low + high) / 2.0;
        if is_beyond(middle) { high = middle } else { low = middle }
    }
    low
}

/// How many standard deviations out a normal tail has this chance.
pub(super) fn deviations(chance: f64) -> f64 {
    bisect([-3.0, 12.0], |middle| erfc(middle / std::f64::consts::SQRT_2) / 2.0 < chance)
}
