//! Experiments whose error rates are known, and the two ways to measure them. The estimator's
//! benchmark uses them too.

use polar::DecoderKind::{JointScl, Scl, SeparateScl};
use polar::rare::{Estimate, Sampler, Summary};
use polar::{
    Code, Decoder, DecoderKind, Experiment, IndexSet, InstructionSet, Simulator, construction,
};

#[derive(Clone)]
pub struct Case {
    pub name: String,
    pub code: Code,
    pub decoder: Decoder,
    pub ebn0_db: f64,
}

impl Case {
    /// A plain code, designed at `design_db`, with the default beam.
    pub fn plain([length, k]: [usize; 2], design_db: f64, list_size: usize, ebn0_db: f64) -> Self {
        let esn0_db = design_db + 10.0 * (k as f64 / length as f64).log10();
        Self {
            name: format!("scl ({length},{k}), L={list_size}"),
            code: Code::plain(construction::information_set(length, k, esn0_db).unwrap()),
            decoder: Decoder::new(Scl).with_list_size(list_size),
            ebn0_db,
        }
    }

    /// A D-Polar code of sizes Ns, Nc and K, designed at its own Eb/N0, with the default beam.
    pub fn double(
        kind: DecoderKind,
        sizes: [usize; 3],
        p: f64,
        list_size: usize,
        ebn0_db: f64,
    ) -> Self {
        let [source_length, length, k] = sizes;
        let esn0_db = ebn0_db + 10.0 * (source_length as f64 / length as f64).log10();
        let high_entropy_set = construction::high_entropy_set(source_length, k, 2.0).unwrap();
        let information_set = construction::information_set(length, k, esn0_db).unwrap();
        Self {
            name: format!("{} ({source_length},{length},{k}), p={p}, L={list_size}", kind.name()),
            code: Code::double(p, high_entropy_set, information_set).unwrap(),
            decoder: Decoder::new(kind).with_list_size(list_size),
            ebn0_db,
        }
    }

    pub fn beam(self, nats: Option<f64>) -> Self {
        let name = format!("{}, beam {}", self.name, nats.map_or("off".into(), |n| n.to_string()));
        Self { name, decoder: self.decoder.with_beam(nats), ..self }
    }

    pub fn systematic(self) -> Self {
        Self { name: self.name + ", systematic", code: self.code.with_systematic(true), ..self }
    }

    pub fn label(&self) -> String {
        format!("{}, {} dB", self.name, self.ebn0_db)
    }

    pub fn experiment(&self, seed: u64) -> Experiment {
        Experiment::new(self.code.clone(), self.decoder, self.ebn0_db, seed).unwrap()
    }

    /// Adds replicas under the product's stop rule.
    pub fn estimate(&self, seed: u64, relative_error: f64, max_frames: u64) -> (Estimate, Summary) {
        let mut sampler = Sampler::new(&self.experiment(seed), InstructionSet::best());
        let mut summary = Summary::default();
        while !summary.is_precise(relative_error) && summary.frames() < max_frames {
            summary.add(&sampler.replica(summary.replicas(), &|| false).unwrap());
        }
        (summary.estimate(self.code.message_length()), summary)
    }

    /// The FER and the BER from this many frame errors, each with its relative standard error.
    pub fn count(&self, frame_errors: u32) -> [[f64; 2]; 2] {
        let mut simulator = Simulator::new(&self.experiment(0), InstructionSet::best());
        let (mut frames, mut errors, mut bits, mut squares) = (0, 0.0, 0.0, 0.0);
        while errors < f64::from(frame_errors) {
            simulator.run(frames..frames + 1024, |_, outcome| {
                let wrong = f64::from(outcome.bit_errors);
                (errors, bits, squares) =
                    (errors + wrong.min(1.0), bits + wrong, squares + wrong * wrong);
            });
            frames += 1024;
        }
        let ber = bits / (frames as f64 * self.code.message_length() as f64);
        [[errors / frames as f64, errors.powf(-0.5)], [ber, squares.sqrt() / bits]]
    }
}

/// The chance that the noise favours a given codeword at this distance.
pub fn pairwise(case: &Case, distance: usize) -> f64 {
    0.5 * libm::erfc((distance as f64 * case.code.rate() * 10_f64.powf(case.ebn0_db / 10.0)).sqrt())
}

/// Cases whose FER has a closed form, with that FER and their BER.
pub fn closed_forms() -> Vec<(Case, [f64; 2])> {
    let repeated = |list_size: usize, beam: Option<f64>| {
        let case = Case::plain([32, 1], 0.0, list_size, 13.9).beam(beam);
        let fer = pairwise(&case, 32);
        (case, [fer, fer])
    };
    let uncoded = |list_size: usize| {
        let case = Case::plain([16, 16], 0.0, list_size, 14.4).beam(Some(40.0)).systematic();
        let ber = pairwise(&case, 1);
        (case, [16.0 * ber, ber])
    };
    // With a clear channel, a source word is lost only to its complement: always if it has more
    // ones than that, and in half the ties.
    let complement = |kind: DecoderKind, list_size: usize| {
        let p: f64 = 0.011;
        let sets = [0..15, 1..16].map(|indices| IndexSet::new(16, indices).unwrap());
        let code = Code::double(p, sets[0].clone(), sets[1].clone()).unwrap();
        let words = [(8, 12_870.0 / 2.0), (9, 11_440.0), (10, 8008.0), (11, 4368.0)];
        let fer = words.map(|(ones, n)| n * p.powi(ones) * (1.0 - p).powi(16 - ones)).iter().sum();
        (
            Case { code, ..Case::double(kind, [16, 16, 15], p, list_size, 16.0) }.beam(None),
            [fer, fer],
        )
    };
    vec![
        repeated(1, Some(22.0)),
        repeated(2, None),
        repeated(2, Some(2.0)),
        uncoded(1),
        uncoded(4),
        complement(SeparateScl, 1),
        complement(SeparateScl, 2),
        complement(JointScl, 4),
    ]
}
