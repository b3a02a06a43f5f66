//! Experiments whose error rates are known, and the two ways to measure them. The estimator's
//! benchmark uses them too.

use polar::DecoderKind::{JointScl, Scl, SeparateScl};
use polar::construction::{self, Design, Method, Request};
use polar::rare::{Estimate, Sampler, Summary};
use polar::{Channel, Code, Crc, Decoder, DecoderKind, Experiment, IndexSet, InstructionSet};
use polar::{Modulation, Noise, Precoder, RateMatching, Simulator, Standard};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

/// Quick to count, but too low for the estimator to choose counting.
pub const WATERFALL_FER: f64 = 1.5e-3;

#[derive(Clone)]
pub struct Case {
    name: String,
    pub code: Code,
    decoder: Decoder,
    channel: Channel,
    modulation: Modulation,
    /// Eb/N0 in dB, or the probability of a flip or an erasure.
    noise: f64,
    design_ebn0_db: f64,
}

impl Case {
    /// A plain code of sizes N and K, with the default beam.
    pub fn plain(
        [length, k]: [usize; 2],
        design_ebn0_db: f64,
        list_size: usize,
        noise: f64,
    ) -> Self {
        Self {
            name: format!("scl ({length},{k}), L={list_size}"),
            code: Code::plain(IndexSet::new(length, 0..k).unwrap()),
            decoder: Decoder::new(Scl).with_list_size(list_size),
            channel: Channel::Awgn,
            modulation: Modulation::Bpsk,
            noise,
            design_ebn0_db,
        }
        .constructed(None, length)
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
        let high_entropy_set = construction::high_entropy_set(source_length, k, 2.0).unwrap();
        Self {
            name: format!("{} ({source_length},{length},{k}), p={p}, L={list_size}", kind.name()),
            code: Code::double(p, high_entropy_set, IndexSet::new(length, 0..k).unwrap()).unwrap(),
            decoder: Decoder::new(kind).with_list_size(list_size),
            channel: Channel::Awgn,
            modulation: Modulation::Bpsk,
            noise: ebn0_db,
            design_ebn0_db: ebn0_db,
        }
        .constructed(None, length)
    }

    fn constructed(self, crc: Option<Crc>, sent_length: usize) -> Self {
        let old = &self.code;
        let rate = old.message_length() as f64 / sent_length as f64;
        let design = Design::at_esn0_db(Channel::Awgn, self.design_ebn0_db + 10.0 * rate.log10());
        let size = old.k() + crc.map_or(0, Crc::length);
        let request = Request::new(old.channel_length(), sent_length, size);
        let set = Method::Ga.information_set(request, design).unwrap();
        let code = Code::new(old.p().zip(old.high_entropy_set().cloned()), set, crc).unwrap();
        let code = code.with_sent_length(sent_length).unwrap().with_systematic(old.is_systematic());
        Self { code, ..self }
    }

    pub fn crc(self, polynomial: u64) -> Self {
        let (name, length) =
            (format!("{}, CRC {polynomial:#x}", self.name), self.code.sent_length());
        Self { name, ..self }.constructed(Some(Crc::new(polynomial).unwrap()), length)
    }

    pub fn shortened(self, sent_length: usize) -> Self {
        let (name, crc) = (format!("{}, {sent_length} sent", self.name), self.code.crc());
        Self { name, ..self }.constructed(crc, sent_length)
    }

    pub fn on(self, channel: Channel, noise: f64) -> Self {
        Self { name: format!("{}, {}", self.name, channel.title()), channel, noise, ..self }
    }

    pub fn beam(self, nats: Option<f64>) -> Self {
        let name = format!("{}, beam {}", self.name, nats.map_or("off".into(), |n| n.to_string()));
        Self { name, decoder: self.decoder.with_beam(nats), ..self }
    }

    pub fn systematic(self) -> Self {
        Self { name: self.name + ", systematic", code: self.code.with_systematic(true), ..self }
    }

    /// Arikan's PAC code.
    pub fn pac([length, k]: [usize; 2], list_size: usize, ebn0_db: f64) -> Self {
        let design = Design::at_esn0_db(Channel::Awgn, 0.0);
        let set = Method::Rm.information_set(Request::new(length, length, k), design).unwrap();
        let case = Self::plain([length, k], 0.0, list_size, ebn0_db);
        Self { code: Code::plain(set), ..case }.precoded("PAC", "1011011".parse().ok(), &[])
    }

    pub fn precoded(
        self,
        name: &str,
        precoder: Option<Precoder>,
        constraints: &[Vec<usize>],
    ) -> Self {
        let code = self.code.with_precoding(precoder, constraints).unwrap();
        Self { name: format!("{}, {name}", self.name), code, ..self }
    }

    /// One of 5G's codes, of sizes A and E.
    pub fn standard(
        standard: Standard,
        [a, e]: [usize; 2],
        list_size: usize,
        ebn0_db: f64,
    ) -> Self {
        let rnti = if standard == Standard::Downlink { 0xbeef } else { 0 };
        let (name, code) = (
            format!("{} ({a},{e}), L={list_size}", standard.name()),
            standard.code(a, e, rnti).unwrap(),
        );
        Self { name, code, ..Self::plain([2, 1], 0.0, list_size, ebn0_db) }
    }

    /// With 5G's rate matching, and no CRC.
    pub fn rate_matched(self, sent_length: usize) -> Self {
        let (old, scheme) = (&self.code, RateMatching::FiveG);
        let request =
            Request::new(old.channel_length(), sent_length, old.k()).with_rate_matching(scheme);
        let set =
            Method::Ga.information_set(request, Design::at_esn0_db(Channel::Awgn, 0.0)).unwrap();
        let code = Code::new(old.p().zip(old.high_entropy_set().cloned()), set, None).unwrap();
        let code = code.with_rate_matching(scheme, sent_length).unwrap();
        Self { name: format!("{}, {sent_length} sent as in 5G", self.name), code, ..self }
    }

    pub fn modulated(self, modulation: Modulation) -> Self {
        Self { name: format!("{}, {}", self.name, modulation.title()), modulation, ..self }
    }

    /// The same at the first Eb/N0, in steps of a quarter dB, at which the FER is below about `fer`.
    pub fn below_fer(self, fer: f64) -> Self {
        let mut cases =
            (0..80).map(|step| Self { noise: self.noise + 0.25 * f64::from(step), ..self.clone() });
        cases.find(|case| !case.fails_more_than(fer)).expect("the floor is lower")
    }

    /// Whether the FER is above about this.
    fn fails_more_than(&self, fer: f64) -> bool {
        const ERRORS: u32 = 10;
        let mut simulator = Simulator::new(&self.experiment(1), InstructionSet::best());
        let mut errors = 0;
        (0..(f64::from(ERRORS) / fer) as u64).step_by(256).any(|first| {
            simulator.run(first..first + 256, |_, it| errors += u32::from(it.bit_errors > 0));
            errors >= ERRORS
        })
    }

    pub fn label(&self) -> String {
        let unit = if self.channel.has_event_probability() { "" } else { " dB" };
        format!("{}, {}{unit}", self.name, self.noise)
    }

    pub fn experiment(&self, seed: u64) -> Experiment {
        let noise = match self.channel.has_event_probability() {
            true => Noise::EventProbability(self.noise),
            false => Noise::EbN0Db(self.noise),
        };
        let experiment =
            Experiment::on_channel(self.code.clone(), self.decoder, self.channel, noise, seed);
        experiment.unwrap().with_modulation(self.modulation).unwrap()
    }

    /// Adds replicas under the product's stop rule.
    pub fn estimate(&self, seed: u64, relative_error: f64, max_frames: u64) -> (Estimate, Summary) {
        let mut sampler = Sampler::newest(&self.experiment(seed), InstructionSet::best());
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
    0.5 * libm::erfc((distance as f64 * case.code.rate() * 10_f64.powf(case.noise / 10.0)).sqrt())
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
    // The chance that most of 16 bits are 1, with half that of a tie.
    let majority = |q: f64| {
        let words = [(8, 12_870.0 / 2.0), (9, 11_440.0), (10, 8008.0), (11, 4368.0)];
        words.map(|(ones, n)| n * q.powi(ones) * (1.0 - q).powi(16 - ones)).iter().sum::<f64>()
    };
    // With a clear channel, a source word is lost only to its complement: always if it has more
    // ones than that, and in half the ties.
    let complement = |kind: DecoderKind, list_size: usize| {
        let p: f64 = 0.011;
        let sets = [0..15, 1..16].map(|indices| IndexSet::new(16, indices).unwrap());
        let code = Code::double(p, sets[0].clone(), sets[1].clone()).unwrap();
        let fer = majority(p);
        (
            Case { code, ..Case::double(kind, [16, 16, 15], p, list_size, 16.0) }.beam(None),
            [fer, fer],
        )
    };
    let copies = |channel: Channel, noise: f64, list_size: usize, fer: f64| {
        (Case::plain([16, 1], 0.0, list_size, 0.0).on(channel, noise), [fer, fer])
    };
    // The error rate of maximal-ratio combining over 16 fading copies, each at this Es/N0.
    let combined = |esn0: f64| {
        let q = 0.5 * (1.0 - (esn0 / (1.0 + esn0)).sqrt());
        let terms = (0..16).scan(q.powi(16), |term, k| {
            let next = *term * (1.0 - q) * f64::from(16 + k) / f64::from(k + 1);
            Some(std::mem::replace(term, next))
        });
        terms.sum::<f64>()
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
        copies(Channel::Rayleigh, 18.0, 1, combined(10_f64.powf(1.8) / 16.0)),
        copies(Channel::Rayleigh, 18.0, 2, combined(10_f64.powf(1.8) / 16.0)),
        copies(Channel::Bsc, 0.011, 1, majority(0.011)),
        copies(Channel::Bsc, 0.011, 2, majority(0.011)),
        copies(Channel::Bec, 0.18, 1, 0.5 * 0.18_f64.powi(16)),
        copies(Channel::Bec, 0.18, 2, 0.5 * 0.18_f64.powi(16)),
    ]
}

/// A random code of up to `max_length` bits, with a precoder, dynamic frozen bits or both.
///
/// Even numbers give plain codes, and odd ones D-Polar codes. The first two of every four are in the
/// waterfall, with an FER just too low for the estimator to count. The others are on the floor: a
/// plain code at a twentieth of that FER, and a D-Polar code on an all but clear channel.
pub fn random_precoded(number: u64, max_length: usize) -> Case {
    let (is_plain, is_floor) = (number.is_multiple_of(2), number % 4 >= 2);
    let mut random = Xoshiro256PlusPlus::seed_from_u64(number);
    let mut below = |end: usize| random.next_u64() as usize % end;
    let length = max_length >> below(2);
    let (k, list_size) = (length / 4 + below(length / 4), [1, 2, 4, 8, 32][below(5)]);
    let (has_crc, is_shortened, has_narrow_beam) = (below(4) == 0, below(5) == 0, below(5) == 0);
    let (precoding, channel) = (below(4), below(8));
    let taps: String = (0..2 + below(10)).map(|_| ['0', '1'][below(2)]).collect();
    let kind = if precoding == 0 && !has_crc && channel > 1 { SeparateScl } else { JointScl };
    let constraint_seed = below(usize::MAX) as u64;

    // Each step makes errors rarer.
    let case_at = |step: i32| {
        let falling = |from: f64| (1e5 * from * 0.85_f64.powi(step)).ceil() / 1e5;
        let sizes = [length / 2, length, k * 3 / 4];
        let mut case = match (is_plain, is_floor) {
            (true, _) => Case::plain([length, k], 3.0, list_size, 0.0),
            (false, false) => Case::double(kind, sizes, falling(0.04).max(2e-4), list_size, 2.0),
            (false, true) => Case::double(kind, sizes, falling(0.12).max(2e-4), list_size, 8.0),
        };
        case = if has_crc { case.crc(0x13) } else { case };
        case = if is_shortened { case.shortened(length * 7 / 8) } else { case };
        case = if has_narrow_beam { case.beam(Some(8.0)) } else { case };
        let probability = falling(0.4);
        case = match channel {
            _ if is_floor && !is_plain => case,
            0 => case.on(Channel::Bsc, probability),
            1 => case.on(Channel::Bec, probability),
            2 => case.on(Channel::Rayleigh, 0.5 * f64::from(step)),
            _ => Case { noise: 0.25 * f64::from(step) - 2.0, ..case },
        };
        let constraints = random_constraints(&case.code, constraint_seed);
        let taps = format!("1{taps}1");
        match precoding {
            0 => case.precoded("constraints", None, &constraints),
            1 => case.precoded("taps and constraints", taps.parse().ok(), &constraints),
            2 => case.precoded(&format!("taps {taps}"), taps.parse().ok(), &[]),
            _ => case.precoded("recursive", Some(Precoder::RECURSIVE), &[]),
        }
    };
    let fer = if is_plain && is_floor { WATERFALL_FER / 20.0 } else { WATERFALL_FER };
    (0..60).map(case_at).find(|case| !case.fails_more_than(fer)).expect("some step is clear enough")
}

/// Makes half of the frozen bits sums of a quarter of the earlier bits.
pub fn random_constraints(code: &Code, seed: u64) -> Vec<Vec<usize>> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut frozen = code.information_set().complement();
    frozen.retain(|&position| position < code.sent_length() && random.next_u32() % 2 == 0);
    let constraint =
        |last: usize| (0..=last).filter(|&i| i == last || random.next_u32() % 4 == 0).collect();
    frozen.into_iter().map(constraint).collect()
}

/// Each kind of rate matching, of 5G's codes and of QPSK's noise, with the short ones first. Their
/// Eb/N0 is where to start a search with [`Case::below_fer`].
pub fn five_g_cases() -> Vec<Case> {
    use Standard::{Broadcast, Downlink, Uplink};
    let qpsk = |case: Case| case.modulated(Modulation::Qpsk);
    let faded = |case: Case| qpsk(case).on(Channel::Rayleigh, 2.0);
    vec![
        // Parity-check bits and repetition, then puncturing, and shortening.
        qpsk(Case::standard(Uplink, [12, 36], 2, 2.0)),
        Case::standard(Uplink, [13, 54], 4, 2.0),
        faded(Case::plain([32, 16], 3.0, 4, 0.0).rate_matched(27)),
        faded(Case::plain([32, 8], 3.0, 2, 0.0).rate_matched(75)),
        Case::double(JointScl, [32, 64, 22], 0.01, 4, 0.0).rate_matched(56),
        Case::standard(Downlink, [20, 60], 1, 3.0),
        faded(Case::plain([64, 32], 3.0, 8, 0.0).shortened(51)),
        faded(Case::double(SeparateScl, [32, 64, 22], 0.01, 4, 0.0).rate_matched(80)),
        Case::plain([64, 20], 3.0, 4, 0.0).rate_matched(50).precoded(
            "recursive",
            Some(Precoder::RECURSIVE),
            &[],
        ),
        qpsk(Case::standard(Uplink, [32, 216], 8, 1.0)),
        faded(Case::standard(Uplink, [19, 108], 8, 0.0)),
        qpsk(Case::standard(Downlink, [40, 108], 8, 2.0)),
        faded(Case::standard(Downlink, [20, 432], 4, 0.0)),
        qpsk(Case::standard(Broadcast, [32, 864], 8, 2.0)),
        // Two codewords, with a filler bit and an odd length.
        qpsk(Case::standard(Uplink, [361, 1091], 2, 1.5)),
        faded(Case::standard(Uplink, [360, 1090], 1, 0.0)),
    ]
}
